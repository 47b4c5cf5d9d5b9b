"""A recording as a file format hands it over."""


class Source:
    """A recording that can be read in blocks."""
