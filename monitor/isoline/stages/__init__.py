"""The stages of the engine, one to a module."""
