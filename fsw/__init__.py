"""The flight software. cycle.py is its table of contents."""

from telemetry_defs.forwarding import install

install()
