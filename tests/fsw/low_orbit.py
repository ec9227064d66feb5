"""An orbit low enough for drag to tell, as the flight software models it and as the simulator flies it."""

from fsw.astro.earth import RADIUS
from fsw.parameters import ForceModel
from sim.dynamics.translation import Pair, coast
from sim.parameters import TruthParameters
from tests.fsw.mechanics import as_motion, orbit

# The orbit stays within the simulator's layer from 250 to 300 km, so that both have one atmosphere.
TARGET = orbit(eccentricity=0.001, perigee_altitude=275e3)
LAYER = {"density": 7.248e-11, "reference_radius": RADIUS + 250e3, "scale_height": 45546.0}
DURATION = 4000.0


def forces(degree, target=0.0, chaser=0.0):
    air = LAYER if target else {}
    return ForceModel.new(zonal_degree=degree, target_ballistic=target, chaser_ballistic=chaser, **air)


def truly(model, relative, duration=DURATION, target=TARGET):
    parameters = TruthParameters.new(
        environment={"zonal_degree": model.zonal_degree, "drag": model.density > 0},
        target={"ballistic": model.target_ballistic},
        chaser={"ballistic": model.chaser_ballistic},
    )
    return coast(parameters, Pair(as_motion(target), as_motion(relative)), duration)
