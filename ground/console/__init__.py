"""The ground console: one page for a live flight and for a log."""
