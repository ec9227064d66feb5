"""Scenario and plan files, orbit files and time scales."""
