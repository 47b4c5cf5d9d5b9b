"""The causal pass: takes samples through the stages, and runs the detectors behind them."""
