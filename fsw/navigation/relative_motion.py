"""The flight software's model of coasting, for the filter and for targeting alike."""

from fsw.astro.clohessy_wiltshire import cw_transition
from fsw.astro.kepler import mean_motion, osculating_ellipse
from fsw.astro.kernel import Matrix, kernel
from fsw.astro.tschauner_hempel import th_transition
from fsw.astro.vectors import AT_REST, Motion
from fsw.navigation.ltv import ltv_transition
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code

CW = code("model", "cw")
TH = code("model", "th")
LTV = code("model", "ltv")


@kernel
def coast_transition(parameters: FlightParameters, target: Motion, duration: float, out: Matrix) -> Motion:
    """Fill the 6 x 6 transition matrix. A coast ends at that matrix times its start, plus what is returned."""
    if parameters.model == LTV:
        return ltv_transition(parameters.forces, target, duration, out)
    ellipse = osculating_ellipse(target)
    if parameters.model == TH:
        th_transition(ellipse, duration, out)
    else:
        cw_transition(mean_motion(ellipse), duration, out)
    return AT_REST
