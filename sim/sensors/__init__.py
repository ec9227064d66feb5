"""True sensors: what they see, and how they err.

Each declared sensor has a module here, with a kernel `read` that fills its part of the packet when it is due.
`which` is the sensor's number. Its biases are drawn and aged for it, from its declaration.
"""
