"""Beats, judged again with the whole recording in view."""
