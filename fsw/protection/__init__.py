"""Monitors and their responses."""
