"""The ground tools: scenarios, verification, operations and the command line."""
