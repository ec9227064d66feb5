import sys

from ground.scenario.reference.page import page

sys.stdout.buffer.write(page().encode())
