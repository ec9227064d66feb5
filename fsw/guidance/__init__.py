"""Where the chaser should be, and where it should point."""
