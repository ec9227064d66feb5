"""The truth simulator. step.py is its table of contents."""
