"""Writes the flight software as a C library, with its header, its parameters and its table."""
