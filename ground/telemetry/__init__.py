"""Reading logs: their channels and events, an index for long logs, replay and export."""
