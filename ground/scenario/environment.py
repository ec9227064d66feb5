"""The keys of `[environment]`, and of the target's own burns."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fsw.astro.bodies import EARTH, NAMES
from ground.files.tables import NonNegative, Section, SmallError, Three, Triple
from sim.dynamics.harmonics import MOST_DEGREE

_OF_AIR = ("density_error", "geodetic_height", "atmosphere")
_OF_ONE_BODY = ("gravity_degree", "gravity_file", "true_pole")
_OF_NRLMSISE = ("solar_flux_sfu", "geomagnetic_ap")


class TargetBurn(Section):
    time_s: NonNegative
    delta_v_m_s: Three[Annotated[float, Field(ge=-1e3, le=1e3)]]
    duration_s: Annotated[float, Field(ge=0, le=1e7)] = 0.0
    announced: bool | None = None


class Environment(Section):
    dynamics: Literal["nonlinear", "linear", "three_body", "ephemeris"] = "nonlinear"
    central_body: Literal["earth", "moon", "mars"] = "earth"
    zonal_degree: Annotated[int, Field(ge=0, le=4)] | None = None
    gravity_degree: Annotated[int, Field(ge=2, le=MOST_DEGREE)] | None = None
    gravity_file: str | None = None
    true_pole: bool | None = None
    drag: bool = False
    atmosphere: Literal["exponential", "nrlmsise"] = "exponential"
    geodetic_height: bool | None = None
    solar_flux_sfu: Annotated[float, Field(ge=60, le=400)] = 150.0
    geomagnetic_ap: Annotated[float, Field(ge=0, le=400)] = 15.0
    density_error: SmallError = 0.0
    sun_and_moon: bool = False
    solar_pressure: bool = False
    gravity_gradient: bool = True
    accel_noise_m_s_sqrt_s: SmallError = 0.0
    torque_noise_n_m_sqrt_s: NonNegative = 0.0
    sun_direction: Triple | None = None

    @property
    def body(self) -> int:
        return NAMES.index(self.central_body)

    @property
    def has_other_bodies(self) -> bool:
        return self.sun_and_moon or self.dynamics == "ephemeris"

    @property
    def has_true_pole(self) -> bool:
        return bool(self.true_pole or self.gravity_degree or self.atmosphere == "nrlmsise" or self.body != EARTH)

    def changed(self, *keys: str) -> list[str]:
        """Those that are not at their defaults."""
        return [key for key in keys if (getattr(self, key) or None) != (type(self).model_fields[key].default or None)]

    def keys_of_a_fuller_world(self) -> list[str]:
        return self.changed("central_body", *_OF_ONE_BODY, *_OF_AIR) + ["dynamics"] * (self.dynamics == "ephemeris")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.dynamics == "linear" and (self.drag or (self.zonal_degree or 0) > 1 or self.gravity_degree):
            raise ValueError('linear dynamics have no zonals or drag: remove them, or set dynamics = "nonlinear"')
        if (self.sun_and_moon or self.solar_pressure) and (self.dynamics == "linear" or self.sun_direction):
            raise ValueError(
                "sun_and_moon and solar_pressure need nonlinear dynamics, and no sun_direction of your own"
            )
        if self.dynamics == "three_body" and (odd := self.keys_of_one_body()):
            raise ValueError(f"three-body dynamics have two point masses, and the epoch's Sun: remove {', '.join(odd)}")
        if self.sun_direction is not None and max(map(abs, self.sun_direction)) < 1e-9:
            raise ValueError("sun_direction must not be zero")
        if self.sun_direction and (self.dynamics == "ephemeris" or self.atmosphere == "nrlmsise"):
            raise ValueError("an ephemeris and NRLMSISE-00 have the epoch's Sun: remove sun_direction")
        return self

    def keys_of_one_body(self) -> list[str]:
        """Those that a flight between the Earth and the Moon cannot have."""
        others = ("zonal_degree", "drag", "sun_and_moon", "solar_pressure", "sun_direction", "central_body")
        return self.changed(*others, *_OF_ONE_BODY)

    @model_validator(mode="after")
    def _field_is_whole(self) -> Self:
        if self.gravity_file is not None and not self.gravity_degree:
            raise ValueError("gravity_file: give gravity_degree too, to say how much of it to use")
        if self.gravity_degree and self.gravity_file is None and self.body != EARTH:
            raise ValueError("gravity_degree: only the Earth's field is built in. Give an ICGEM file as gravity_file")
        if self.true_pole is False and self.has_true_pole:
            raise ValueError("true_pole: a full field, NRLMSISE-00, the Moon and Mars always have it. Remove it")
        return self

    @model_validator(mode="after")
    def _air_is_there(self) -> Self:
        if self.drag and self.body != EARTH:
            raise ValueError("drag: only the Earth's atmosphere is modelled. Remove it")
        for key in () if self.drag else self.changed(*_OF_AIR):
            raise ValueError(f"{key} needs drag = true")
        for key in () if self.atmosphere == "nrlmsise" else self.changed(*_OF_NRLMSISE):
            raise ValueError(f'{key} needs atmosphere = "nrlmsise"')
        if self.geodetic_height is False and self.atmosphere == "nrlmsise":
            raise ValueError("geodetic_height: NRLMSISE-00 always has it. Remove it")
        return self
