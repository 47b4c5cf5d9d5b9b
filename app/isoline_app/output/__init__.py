"""What leaves Isoline: files that are written whole or not at all, and words for people."""
