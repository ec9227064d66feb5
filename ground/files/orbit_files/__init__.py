"""Reads a spacecraft's state from a TLE, OMM, OPM or OEM file. docs/orbit-files.md gives the rules."""

from ground.files.orbit_files.reader import read_state
from ground.files.orbit_files.state import OrbitState

__all__ = ["OrbitState", "read_state"]
