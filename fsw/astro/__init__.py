"""Pure mathematics, which the simulator shares with the flight software."""
