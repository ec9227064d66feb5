"""The proxops command."""
