"""What the rest speaks of: findings, kinds of event, spans of time, alarms and errors."""
