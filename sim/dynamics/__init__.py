"""True motion of both vehicles, written apart from the flight software's models."""
