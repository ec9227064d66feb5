"""The `[protection]` of a scenario."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ground.files.subtables import OptionalTable
from ground.files.tables import NonNegative, Number, OptionalLimit, Positive, Section
from telemetry_defs.dictionary import DICTIONARY, code

Response = Literal["off", "report", "hold", "retreat", "inhibit"]
Span = Annotated[float, Field(gt=0, le=31 * 86400)]


class Responses(Section):
    stale_navigation: Response = "hold"
    rejected_readings: Response = "hold"
    frozen_sensor: Response = "report"
    outside_tube: Response = "hold"
    keep_out: Response = "retreat"
    closing_speed: Response = "retreat"
    missed_burn: Response = "retreat"
    missed_trigger: Response = "hold"
    silent_simulator: Response = "hold"
    delta_v_budget: Response = "retreat"
    failed_nozzle: Response = "report"
    poor_alignment: Response = "retreat"


class Refuge(Section):
    radial_m: Positive
    cross_track_m: Number
    walk_m_s: Number = 0.0


class Protection(Section):
    enabled: bool = True
    persistence_s: NonNegative = 3.0
    rejections: Annotated[int, Field(ge=1, le=10**6)] = 10
    tube_sigma: Annotated[float, Field(ge=1, le=100)] = 6.0
    lookahead_s: Annotated[float, Field(ge=0, le=1000)] = 60.0
    stale_s: Positive | None = None
    silence_s: Positive = 5.0
    max_closing_speed_m_s: OptionalLimit = None
    max_correction_m_s: OptionalLimit = None
    hold_limit_s: Span = 300.0
    retreat_s: Span = 600.0
    back_out_speed_m_s: Annotated[float, Field(ge=1e-3, le=10)] = 0.3
    responses: Responses = Responses()
    refuge: OptionalTable[Refuge] = None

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
