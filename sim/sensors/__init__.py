"""True sensors: what they see, and how they err."""
