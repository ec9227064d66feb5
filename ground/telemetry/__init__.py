"""Logs: their channels and their story, an index for long ones, replay and export."""
