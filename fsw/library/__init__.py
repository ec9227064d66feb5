"""The flight software as a C library: its four entries, and what they do that the flight process leaves to Python."""
