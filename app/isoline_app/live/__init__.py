"""Live monitoring. Each bed reads on one thread and analyses on another; one more stores."""
