"""The ground tools: scenarios, verification, operations and the command line."""

from telemetry_defs.forwarding import install

install()
