"""Rebuilds the learned models: ``python -m training DATA_FOLDER``."""
