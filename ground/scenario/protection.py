"""The `[protection]` of a scenario."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ground.files.subtables import OptionalTable
from ground.files.tables import NonNegative, Number, OptionalLimit, Positive, Section
from telemetry_defs.dictionary import DICTIONARY, code

Response = Literal["off", "report", "hold", "retreat", "inhibit"]
Span = Annotated[float, Field(gt=0, le=31 * 86400)]


class Responses(Section):
    """Each key is a monitor, and its value is the response when that monitor trips.

    | response | what happens |
    |---|---|
    | `"off"` | Nothing |
    | `"report"` | An event is sent |
    | `"hold"` | The table stops, and the chaser brakes and keeps its position |
    | `"retreat"` | The table is given up, and the chaser fires the abort burn |
    | `"inhibit"` | The table stops and the thrusters are inhibited, so the chaser drifts |
    """

    stale_navigation: Response = "hold"
    """The filter's 3 sigma outgrows the tube, or the position goes unmeasured for `stale_s`."""
    rejected_readings: Response = "hold"
    """A sensor's bad readings outnumber its good ones by `rejections`."""
    frozen_sensor: Response = "report"
    """A sensor gives exactly the same reading three times."""
    outside_tube: Response = "hold"
    """The estimate is outside the tube by more than the filter's 3 sigma."""
    keep_out: Response = "retreat"
    """A free drift would enter the keep-out sphere within `lookahead_s`."""
    closing_speed: Response = "retreat"
    """The chaser closes faster than the tube or `max_closing_speed_m_s` allows."""
    missed_burn: Response = "retreat"
    """The readings show that a burn did not happen."""
    missed_trigger: Response = "hold"
    """A step that was verified to end on its trigger runs out of time."""
    silent_simulator: Response = "hold"
    """No sensor packet has come for `silence_s`."""
    delta_v_budget: Response = "retreat"
    """A burn would exceed `thrusters.budget_m_s` or `max_correction_m_s`."""
    failed_nozzle: Response = "report"
    """A nozzle has failed off, or is stuck on."""
    poor_alignment: Response = "retreat"
    """In the last 20 s of a docking, a lateral or angular quantity is 1.5 times its limit at contact, or a sensor's
    readings turn bad."""


class Refuge(Section):
    """With a refuge, a retreat goes to a safety ellipse of about this size, and so stays near the target. The
    ellipse must clear the keep-out sphere. A halo orbit has no such ellipse."""

    radial_m: Positive
    """The radial semi-axis."""
    cross_track_m: Number
    """The cross-track amplitude, of either sign."""
    walk_m_s: Number = 0.0
    """The in-track speed of the ellipse's centre."""


class Protection(Section):
    """The settings of the monitors, which [Protection](protection.md) describes. A verified plan is accepted with
    any of these settings, but its chance of a false alarm is known only for those with which it was verified."""

    enabled: bool = True
    """Whether the monitors run. The operator's commands work either way."""
    persistence_s: NonNegative = 3.0
    """How long a condition on the estimated motion must last to trip its monitor. It is checked once a second."""
    rejections: Annotated[int, Field(ge=1, le=10**6)] = 10
    """`rejected_readings` trips when a sensor's bad readings outnumber its good ones by this many."""
    tube_sigma: Annotated[float, Field(ge=1, le=100)] = 6.0
    """The width, in sigmas of the dispersion and the navigation error, of the tube about the nominal path."""
    lookahead_s: Annotated[float, Field(ge=0, le=1000)] = 60.0
    """`keep_out` trips if a free drift would enter the keep-out sphere within this time."""
    stale_s: Positive | None = None
    """`stale_navigation` also trips if the position goes unmeasured for this long. `verify` refuses a plan that
    would trip it without a fault."""
    silence_s: Positive = 5.0
    """`silent_simulator` trips when no sensor packet has come for this long, and for three cycles."""
    max_closing_speed_m_s: OptionalLimit = None
    """`closing_speed` also trips above this speed. `verify` refuses a plan that would trip it without a fault."""
    max_correction_m_s: OptionalLimit = None
    """Only in a three-body scenario: `delta_v_budget` trips on a burn that exceeds its step's `delta_v_m_s` by this
    much. Default: 500."""
    hold_limit_s: Span = 300.0
    """After this time, a hold that a monitor began becomes a retreat."""
    retreat_s: Span = 600.0
    """After this time, a retreat ends the flight as `aborted`."""
    back_out_speed_m_s: Annotated[float, Field(ge=1e-3, le=10)] = 0.3
    """The greatest speed at which a retreat backs out along the port's axis."""
    responses: Responses = Responses()
    """What each monitor does when it trips."""
    refuge: OptionalTable[Refuge] = None
    """A safety ellipse to retreat to."""

    def tuning(self) -> dict[str, Any]:
        """With the monitors off, the operator's hold and abort still work."""
        responses = [code("response", getattr(self.responses, name)) for name in DICTIONARY["enums"]["monitor"]]
        monitors = {
            "responses": responses,
            "lookahead": self.lookahead_s,
            "persistence": self.persistence_s,
            "rejections": self.rejections,
            "stale": self.stale_s or 0.0,
            "silence": self.silence_s,
            "max_closing_speed": self.max_closing_speed_m_s or 0.0,
            "max_correction": self.max_correction_m_s or 0.0,
            "allows_for_biases": True,
        }
        always = {"hold_limit": self.hold_limit_s, "retreat_duration": self.retreat_s}
        return always | {"back_out_speed": self.back_out_speed_m_s} | (monitors if self.enabled else {})
