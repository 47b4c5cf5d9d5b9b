"""Grows and scores each model."""
