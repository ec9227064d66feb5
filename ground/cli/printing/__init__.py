"""What the commands print: progress, and results for a person."""
