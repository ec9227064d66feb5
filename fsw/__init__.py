"""The flight software. cycle.py is its table of contents."""
