"""Flies the real flight code against the real simulator in one compiled loop, for campaigns and for verdicts."""
