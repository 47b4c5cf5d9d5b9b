"""Takes files through the engine and into the database, one or many at a time."""
