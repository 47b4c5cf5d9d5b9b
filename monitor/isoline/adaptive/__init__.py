"""The adaptive filters of Thakor and Zhu (1991), on plain arrays."""
