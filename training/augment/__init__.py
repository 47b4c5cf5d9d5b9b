"""Makes more recordings of the real ones: other leads, noise, timing and grafted beats."""
