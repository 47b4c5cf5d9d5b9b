"""The detectors, formats and stages that ship with Isoline."""
