"""The recordings that each model learns from, with their truth."""
