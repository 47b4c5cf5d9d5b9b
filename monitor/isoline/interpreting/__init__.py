"""Makes events anew from stored tables, with a reviewer's edits laid over them."""
