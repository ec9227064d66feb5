"""Passively safe designs, after Gaylor and Barbee, Algorithms for Safe Spacecraft Proximity Operations."""
