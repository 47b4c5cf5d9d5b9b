"""What a monitor stores: a growing recording, and its bed's state and alarms."""
