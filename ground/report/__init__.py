"""Figures and HTML reports of plans, flights, campaigns and sweeps."""
