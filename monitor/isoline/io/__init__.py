"""What goes in: a source's channels, and the ECG leads among them in millivolts."""
