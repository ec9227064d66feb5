"""The kinds of step, and the table that holds them."""

from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.kernels.kernel import rows_of
from telemetry_defs.dictionary import Step, code
from telemetry_defs.dictionary.guidance import LAWS

MAX_STEPS = 1000
Table = Annotated[NDArray[Any], rows_of(Step)]

COAST = code("step_kind", "coast")
WAYPOINT = code("step_kind", "waypoint")
MATCH_VELOCITY = code("step_kind", "match_velocity")
GLIDESLOPE = code("step_kind", "glideslope")
FLYAROUND = code("step_kind", "flyaround")
NATURAL_FLYAROUND = code("step_kind", "natural_flyaround")
HOLD = code("step_kind", "hold")
LAMBERT = code("step_kind", "lambert")
COELLIPTIC = code("step_kind", "coelliptic")
SAFETY_ELLIPSE = code("step_kind", "safety_ellipse")
BURN = code("step_kind", "burn")
TRANSFER = code("step_kind", "transfer")
CORRECTION = code("step_kind", "correction")
DOCK = code("step_kind", "dock")
PORT = code("frame", "port")
# How a step is flown: in RIC, in the port's frame, or round a tumbling target from the one into the other.
IN_RIC, IN_PORT, GOING_ROUND = range(3)
CISLUNAR_KINDS = tuple(kind for kind, law in enumerate(LAWS) if law.dynamics == "three_body")
INSTANT_KINDS = tuple(kind for kind, law in enumerate(LAWS) if law.finish)
PATH_KINDS = tuple(kind for kind, law in enumerate(LAWS) if law.path)
AIMED_KINDS = tuple(kind for kind, law in enumerate(LAWS) if law.burn)  # the law itself gives each pulse
