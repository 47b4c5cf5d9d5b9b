"""What a reviewer is shown of a stored recording, on the pages and in the report alike."""
