"""The tables and the defaults of a scenario on three-body dynamics."""

from typing import Annotated, Any

from pydantic import Field

from ground.cislunar.halo import LONGEST_S, NINE_TO_TWO_S, SHORTEST_S
from ground.files.tables import Number, Section, Triple
from ground.scenario.protection import Responses

NEAR_A_HALO = 'For work near a target in a halo orbit, set environment.central_body = "moon" and dynamics = "ephemeris"'
_CYCLE_S = 60.0
_MOST_CORRECTION_M_S = 500.0  # enough to make up for a lost flyby or insertion burn
_ATTITUDE_LOOP = 0.25  # frequency times cycle time


class Nrho(Section):
    """A southern near-rectilinear halo orbit (NRHO), found by differential correction. It makes a
    [three-body scenario](#three-body-scenarios), unless the central body is the Moon."""

    period_s: Annotated[float, Field(ge=SHORTEST_S, le=LONGEST_S)] = NINE_TO_TWO_S
    """The period, from 6 to 10 days. Default: 6.5619 days, the 9:2 orbit."""
    since_apolune_s: Number = 0.0
    """How long before the start the target passed apolune."""


class RotatingState(Section):
    """A state in the `earth_moon` frame. Its origin is the Moon's centre, and it turns with the Moon: x points away
    from the Earth, and z along the normal of the Moon's orbit. A target that is given so makes a
    [three-body scenario](#three-body-scenarios), unless the central body is the Moon."""

    position_m: Triple
    """The position from the Moon's centre."""
    velocity_m_s: Triple
    """The velocity, as seen in the rotating frame."""


def _filled(values: Any, defaults: dict[str, Any]) -> Any:
    """A value that is not a table is left for the schema to refuse."""
    if not isinstance(values, dict):
        return values
    nested = {key: _filled(values.get(key, {}), item) for key, item in defaults.items() if isinstance(item, dict)}
    return defaults | values | nested


def with_three_body_defaults(values: Any) -> Any:
    """A file's values, with these defaults filled in if it is a three-body scenario."""

    def table(name: str) -> dict[str, Any]:
        found = values.get(name) if isinstance(values, dict) else None
        return found if isinstance(found, dict) else {}

    dynamics, body = (str(table("environment").get(key, "")).casefold() for key in ("dynamics", "central_body"))
    is_three_body = dynamics == "three_body" or table("target").keys() & {"nrho", "earth_moon"}
    if not is_three_body or body not in ("", "earth"):
        return values
    fsw = table("fsw")
    given = fsw.get("rate_hz", fsw.get("cycle_s", _CYCLE_S))
    if type(given) not in (int, float) or not given > 0:
        given = 1.0  # the schema will refuse it
    rate_hz = given if "rate_hz" in fsw else 1.0 / given
    limits = {
        "max_range_m": 1e9,
        "max_speed_m_s": 2e4,
        "attitude_frequency_rad_s": min(_ATTITUDE_LOOP * rate_hz, 1 / 30),
    }
    responses = dict.fromkeys(Responses.model_fields, "report") | {"delta_v_budget": "retreat"}
    is_ideal = "gyro" not in table("sensors")
    return _filled(
        values,
        {
            "environment": {"dynamics": "three_body", "gravity_gradient": False},
            "fsw": {"filter": "inertial"} | limits | ({} if "rate_hz" in fsw else {"cycle_s": _CYCLE_S}),
            "chaser": {"pointing": "inertial"} | ({"attitude_error_rad": 0.0} if is_ideal else {}),
            "sensors": {"gyro": {}},
            "protection": {"responses": responses, "max_correction_m_s": _MOST_CORRECTION_M_S},
        },
    )
