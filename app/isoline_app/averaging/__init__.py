"""What `isoline average` and `isoline late-potentials` do between a file and its result."""
