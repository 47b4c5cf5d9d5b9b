"""Which plugins there are, which of them run, and with what settings."""
