"""What `Findings` gives a researcher: a plot, heart rate variability and a summary."""
