"""Logs as arrays: their channels, their story, and an index for those too long to load."""
