"""Recordings, analyses and findings in a database."""
