"""Motion models: how the filter moves its states between two cycles."""
