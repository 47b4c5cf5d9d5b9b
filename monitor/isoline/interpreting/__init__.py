"""Makes events from tables: after an analysis, and again with a reviewer's edits laid over them."""
