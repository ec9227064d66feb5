"""The relative navigation filter: one core, and a module for each process model and measurement."""
