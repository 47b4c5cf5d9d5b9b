"""Detectors, one to a module."""
