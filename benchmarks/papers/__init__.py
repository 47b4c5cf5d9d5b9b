"""The experiments of the papers on repeating waves, each measured beside its theory."""
