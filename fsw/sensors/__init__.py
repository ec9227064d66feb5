"""What the flight software predicts of each declared sensor.

Each module has a kernel `linearise`, which fills the innovation, the noise and the partials of one measurement, and
gives False if the reading cannot be used. The update comes with its partials zeroed, but for those by a bias on each
value, which are 1. `which` is the measurement's number. `shift` moves the relative position about which it is taken,
and is zero unless the sensor has asked for another pass by setting the update's `resolution`.
"""
