"""The bank of recurrent filters: one for each beat shape.

The paper names two weak points of a single filter. A misplaced impulse smears the estimate, so each
beat is aligned to a fraction of a sample; an ectopic beat corrupts it, so each adapts only the
filter of its own shape.
"""
