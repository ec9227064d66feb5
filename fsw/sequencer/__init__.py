"""The waypoint table: load, validate, activate, steps and triggers."""
