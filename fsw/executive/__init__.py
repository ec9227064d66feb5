"""The executive around the flight cycle: the table buffers, the commands, and the order of a step.

It works in one block of memory, with no text and no heap. The flight process and the C library both run it.
"""
