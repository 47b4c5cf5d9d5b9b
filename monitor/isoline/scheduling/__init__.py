"""Runs detectors in the order of their needs, and settles their events by precedence."""
