"""The flight software's model of coasting, for the filter and for targeting alike."""

from fsw.astro.bodies import mu_of
from fsw.astro.clohessy_wiltshire import cw_transition
from fsw.astro.earth import MU
from fsw.astro.kepler import mean_motion, osculating_ellipse
from fsw.astro.tschauner_hempel import th_transition
from fsw.astro.vectors import AT_REST, Motion, Vec3, dot
from fsw.kernels.kernel import Matrix, kernel
from fsw.navigation.ltv import ltv_transition
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code

CW = code("model", "cw")
TH = code("model", "th")
LTV = code("model", "ltv")
NONLINEAR = code("model", "nonlinear")


@kernel
def coast_transition(
    parameters: FlightParameters, target: Motion, duration: float, out: Matrix, time: float = 0.0
) -> Motion:
    """Fill the 6 x 6 transition matrix. A coast ends at that matrix times its start, plus what is returned."""
    if parameters.model in (LTV, NONLINEAR):
        return ltv_transition(parameters.forces, target, duration, out, time)
    mu = mu_of(parameters.forces.primary)
    ellipse = osculating_ellipse(target, mu)
    if parameters.model == TH:
        th_transition(ellipse, duration, out, mu)
    else:
        cw_transition(mean_motion(ellipse, mu), duration, out)
    return AT_REST


@kernel
def second_order_tide(target: Motion, position: Vec3, mu: float = MU) -> Vec3:
    """The largest acceleration [m/s^2, RIC] that linear motion lacks. At 10 km it is far above drag."""
    x, y, z = position
    return Vec3(0.5 * (y * y + z * z) - x * x, x * y, x * z) * (3.0 * mu / dot(target.position, target.position) ** 2)
