"""Builds the folders that training and the tests read from a download of PhysioNet."""
