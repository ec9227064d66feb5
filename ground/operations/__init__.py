"""Live flights: launch, uplink and recording."""
