"""The review workstation, the bedside page and the HTTP API. All work from the database alone."""
