"""What a detector is handed: a view to read, and a report to write in."""
