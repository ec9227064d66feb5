"""Trajectories between the Earth and the Moon: the halo orbit, and the transfer to it."""
