"""Released names that the product itself no longer uses, built on what took their place.

`telemetry_defs.forwarding` makes them importable from where they were.
"""
