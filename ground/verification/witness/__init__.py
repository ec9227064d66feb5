"""Flights as witnesses: they check LinCov's figures, and replace them where the two differ."""
