"""The tables, the connection to them, and how values are packed into them."""
