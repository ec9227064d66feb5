"""True thrusters and wheels."""
