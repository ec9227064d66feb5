"""Reads a spacecraft's state from an orbit file. docs/files.md gives the rules."""

from ground.files.orbit_files.reader import read_state
from ground.files.orbit_files.state import Burn, OrbitState

__all__ = ["Burn", "OrbitState", "read_state"]
