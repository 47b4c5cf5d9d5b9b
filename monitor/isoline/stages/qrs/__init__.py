"""QRS detection in two steps: each peak is judged by its shape, and the doubtful by the rhythm."""
