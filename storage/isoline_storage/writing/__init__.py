"""Stores analyses and copies recordings."""
