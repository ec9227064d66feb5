"""The schema of scenarios and plans, and its translation into parameters."""
