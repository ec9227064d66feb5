"""Burns and torques that follow the guidance."""
