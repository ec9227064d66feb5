"""Closed-loop linear covariance analysis."""
