"""The second pass, which revises the tables of a whole recording before they are interpreted."""
