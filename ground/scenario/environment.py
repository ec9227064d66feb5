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
    """A burn of the target. The target also makes every burn that its [orbit file](files.md#burns) shows, and it may
    make 16 in all."""

    time_s: NonNegative
    """When the burn starts, counted from the start of the flight."""
    delta_v_m_s: Three[Annotated[float, Field(ge=-1e3, le=1e3)]]
    """The change of velocity, in the target's RIC axes."""
    duration_s: Annotated[float, Field(ge=0, le=1e7)] = 0.0
    """How long the burn lasts. Zero is an impulse."""
    announced: bool | None = None
    """Whether the flight software is told of this burn. Default: `target.announces_burns`."""


class Environment(Section):
    """The world that the truth simulator flies. [Other worlds](worlds.md) shows how to use the fuller models. Those
    marked "sky" need the optional packages of `pip install '.[sky]'`.

    | `dynamics` | the truth is |
    |---|---|
    | `"nonlinear"` | Both orbits, integrated under the forces that are chosen below |
    | `"linear"` | Linearised two-body relative motion. It allows no harmonics, drag, Sun, Moon or solar pressure |
    | `"three_body"` | The Earth and the Moon as point masses on a circle. See [the rules](#three-body-scenarios) |
    | `"ephemeris"` | As `"nonlinear"`, with the Sun, the Earth and the Moon where JPL's DE421 has them (sky) |

    Under `"ephemeris"`, a plan and its drifts must fit in 31 days, and the last possible epoch is in September 2053. A
    target given as `nrho` or `earth_moon` then makes a three-body scenario if the central body is the Earth. If the
    central body is the Moon, it makes an ordinary scenario near the halo orbit.
    """

    dynamics: Literal["nonlinear", "linear", "three_body", "ephemeris"] = "nonlinear"
    """The equations of motion. See the table above."""
    central_body: Literal["earth", "moon", "mars"] = "earth"
    """The body that the vehicles orbit. Inertial states are about its centre, in GCRF axes."""
    zonal_degree: Annotated[int, Field(ge=0, le=4)] | None = None
    """The highest zonal harmonic, in the truth and in the flight software. Default: `gravity_degree`, up to 4;
    without that, 0 with `"linear"` dynamics or `target.mean_motion_rad_s`, and otherwise 4."""
    gravity_degree: Annotated[int, Field(ge=2, le=MOST_DEGREE)] | None = None
    """Gives the truth a full gravity field to this degree and order. The flight software keeps `zonal_degree`."""
    gravity_file: str | None = None
    """An ICGEM `.gfc` file of that field. It needs `gravity_degree`. The Moon and Mars have no default. Default:
    EGM2008, up to degree 120 (sky)."""
    true_pole: bool | None = None
    """Whether the zonals and the air turn about the pole of the epoch, instead of the z axis of GCRF. Default:
    `false`; always `true` with a full field, NRLMSISE-00, the Moon or Mars."""
    drag: bool = False
    """Whether there is drag, from an atmosphere that turns with the Earth. Only the Earth has one."""
    atmosphere: Literal["exponential", "nrlmsise"] = "exponential"
    """The model of density: a fixed exponential table, or NRLMSISE-00 (sky). It needs `drag`."""
    geodetic_height: bool | None = None
    """Whether density follows the height above the ellipsoid, instead of above a sphere. It needs `drag`. Default:
    `false`; always `true` with NRLMSISE-00."""
    solar_flux_sfu: Annotated[float, Field(ge=60, le=400)] = 150.0
    """The F10.7 solar flux for NRLMSISE-00. It is constant through the flight."""
    geomagnetic_ap: Annotated[float, Field(ge=0, le=400)] = 15.0
    """The Ap index for NRLMSISE-00. It is constant through the flight."""
    density_error: SmallError = 0.0
    """The error of the density, as a fraction that is drawn once for each flight. It needs `drag`, and may be at
    most 0.5 at 1 sigma."""
    sun_and_moon: bool = False
    """Adds the pull of the Sun and the Moon. About the Earth, only the truth has it. About the Moon it adds the Sun
    and the Earth, and about Mars the Sun, in the flight software too."""
    solar_pressure: bool = False
    """Adds solar radiation pressure to the truth."""
    gravity_gradient: bool = True
    """Whether the gravity-gradient torque acts on both vehicles."""
    accel_noise_m_s_sqrt_s: SmallError = 0.0
    """A white acceleration that disturbs the relative motion."""
    torque_noise_n_m_sqrt_s: NonNegative = 0.0
    """A white torque on each vehicle."""
    sun_direction: Triple | None = None
    """The Sun's direction in RIC at the start, after which it stays fixed among the stars. It excludes
    `sun_and_moon`, `solar_pressure`, NRLMSISE-00 and `"ephemeris"`. Default: from the epoch."""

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
