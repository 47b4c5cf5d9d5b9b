"""Optional stages, one to a module."""
