"""The keys of a scenario file.

The docstrings of the schema's classes and fields are the text of docs/scenario.md. `reference` says how it reads them.
"""

import datetime
from functools import cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from fsw.astro.bodies import EARTH, MARS
from fsw.astro.listed_burns import MAX_BURNS as MAX_TARGET_BURNS
from ground.files.subtables import OptionalTable
from ground.files.tables import (
    FILE_FORMAT,
    AngleNoise as AngleNoise,
    Format,
    LengthNoise as LengthNoise,
    NonNegative,
    Number,
    Positive,
    Section,
    SmallError,
    Three,
    Triple,
)
from ground.scenario.actuators import Limit as Limit, MainEngine, Thrusters as Thrusters, Torquers as Torquers
from ground.scenario.cislunar import NEAR_A_HALO, Nrho, RotatingState, with_three_body_defaults
from ground.scenario.controllers import Controllers
from ground.scenario.declared import naming_plugins
from ground.scenario.designs import Designs
from ground.scenario.environment import Environment as Environment, TargetBurn
from ground.scenario.faults import (
    AnyFault,
    LinkDelay,
    SensorFault,
    SensorOutage as SensorOutage,
    ThrustLost as ThrustLost,
)
from ground.scenario.filters import EKF, Estimator, Filters
from ground.scenario.goal import MAX_BURNS as MAX_BURNS, Goal as Goal
from ground.scenario.nozzles import Nozzle
from ground.scenario.ports import Port, TargetPort
from ground.scenario.protection import Protection
from ground.scenario.relative_elements import RelativeElements
from ground.scenario.requirements import Requirements
from ground.scenario.sensors import Sensors as Sensors
from ground.scenario.steps import AnyStep, Pointing
from ground.scenario.tuning import ToldEngine, ToldSensors
from sim.link import LONGEST_DELAY_CYCLES
from telemetry_defs.dictionary.sensors import BUILT_IN
from telemetry_defs.records import Floats

_OF_ROTATION = ("attitude_error_rad", "rate_error_deg_s", "inertia_error", "holds_attitude")
_MOST_INERTIA_SIGMA, _MOST_DRAG_SIGMA = 0.25, 0.5


def _on_each_axis(value: Any) -> Any:
    return value if isinstance(value, list) else [value] * 3


def _one_of(wish: str, *types: type) -> PlainValidator:
    def check(value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, types):
            raise ValueError(f"must be {wish}, not {value!r}")
        return value

    return PlainValidator(check)


_Row = Annotated[list[Number], Field(min_length=6, max_length=6)]
_Matrix = Annotated[list[_Row], Field(min_length=6, max_length=6)]


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def _one_or_three(value: Any) -> Any:
    annotation = Three[SmallError] if isinstance(value, list) else SmallError | None
    return _adapter(annotation).validate_python(value, strict=True)


AxisErrors = Annotated[Three[NonNegative], BeforeValidator(_on_each_axis)]
EpochValue = Annotated[str | datetime.date, _one_of("a date and time", str, datetime.date)]
ObjectName = Annotated[str | int, _one_of("a name or a catalogue number", str, int)]
Moments = Three[Positive]


def _moments_or_matrix(value: Any) -> Any:
    is_matrix = isinstance(value, list) and any(isinstance(row, list) for row in value)
    return _adapter(Three[Triple] if is_matrix else Moments).validate_python(value, strict=True)


def _file_or_matrix(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value.casefold() == "file"):
        return value and "file"
    if not isinstance(value, list):
        raise ValueError(f'must be "file", or six rows of six numbers, not {value!r}')
    return _adapter(_Matrix).validate_python(value, strict=True)


class Elements(Section):
    """The target's osculating elements at the epoch. About the Earth they refer to GCRF. About the Moon or Mars they
    refer to that body's equator, and the node is counted from where that equator rises through the equator of GCRF."""

    semi_major_axis_m: Positive
    """The semi-major axis."""
    eccentricity: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The eccentricity."""
    inclination_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    """The inclination."""
    raan_deg: Number = 0.0
    """The right ascension of the ascending node."""
    arg_perigee_deg: Number = 0.0
    """The argument of periapsis."""
    true_anomaly_deg: Number = 0.0
    """The true anomaly."""


class Vehicle(Section):
    file: str | None = None
    """An [orbit file](files.md#orbit-files) that gives the vehicle's state."""
    object: ObjectName | None = None
    """The object to take from `file`, if that holds several. Values: a name or a catalogue number."""
    earth_moon: OptionalTable[RotatingState] = None
    """The initial state in the rotating Earth-Moon frame."""
    mass_kg: Annotated[float, Field(ge=1e-3, le=1e12)] = 1000.0
    """The mass, including propellant."""
    drag_area_m2: NonNegative = 4.0
    """The area on which drag acts."""
    drag_coefficient: NonNegative = 2.2
    """The drag coefficient."""
    solar_area_m2: NonNegative | None = None
    """The area on which solar pressure acts, as on a sphere. Default: `drag_area_m2`."""
    reflectivity: Annotated[float, Field(ge=0, le=2)] = 1.3
    """The coefficient of solar pressure."""
    inertia_kg_m2: Moments = [600.0, 800.0, 1000.0]
    """The principal moments of inertia, about the body axes. None may exceed the sum of the other two."""
    centre_of_pressure_m: Triple = [0.0, 0.0, 0.0]
    """Where drag acts, in body axes from the centre of mass. It sets the torque of drag."""
    radius_m: NonNegative = 0.0
    """The radius of the vehicle's sphere. A flight ends in a collision when the two spheres touch."""
    position_error_m: AxisErrors = [0.0, 0.0, 0.0]
    """The dispersion of the initial position, in RIC axes."""
    velocity_error_m_s: AxisErrors = [0.0, 0.0, 0.0]
    """The dispersion of the initial velocity, in RIC axes."""
    covariance: Annotated[Any, PlainValidator(_file_or_matrix)] = None
    """A full covariance of the initial position and velocity, in RIC axes and in m and m/s. It replaces the two keys
    above. `"file"` takes the covariance in the orbit file. Values: 6 x 6 numbers, or `"file"`."""
    ballistic_error: SmallError = 0.0
    """The error of the ballistic coefficient, as a fraction that is drawn once for each flight. It needs
    `environment.drag`, and may be at most 0.5 at 1 sigma."""

    @model_validator(mode="after")
    def _one_dispersion(self) -> Self:
        if self.covariance is not None and any(self.position_error_m + self.velocity_error_m_s):
            raise ValueError("give either covariance, or position_error_m and velocity_error_m_s")
        return self

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if self.object is not None and self.file is None:
            raise ValueError("object picks one from a file: add file, or remove object")
        inertia = self.inertia
        moments = np.linalg.eigvalsh(inertia)
        if np.abs(inertia - inertia.T).max() > 1e-9 * moments[-1] or moments[0] <= 0.0:
            raise ValueError("inertia_kg_m2: the matrix must be symmetric, with principal moments above zero")
        if 2.0 * moments[-1] > moments.sum() * (1 + 1e-9):
            raise ValueError("inertia_kg_m2: no body has one moment larger than the sum of the other two")
        return self

    @property
    def inertia(self) -> Floats:
        given = np.array(self.inertia_kg_m2)
        return given if given.ndim > 1 else np.diag(given)

    @property
    def ballistic(self) -> float:
        return self.drag_coefficient * self.drag_area_m2 / self.mass_kg


class Target(Vehicle):
    """Give the orbit by exactly one of `mean_motion_rad_s`, `elements`, `file`, `nrho` and `earth_moon`. The orbit of
    each vehicle must be closed. Its periapsis must be at least 100 km above the Earth or Mars, or 10 km above the Moon.

    `position_error_m`, `velocity_error_m_s` and a `covariance` matrix are errors of the target's own orbit. They need
    `fsw.filter = "inertial"`. The chaser's errors stay relative to the target.

    The target turns freely unless it has `holds_attitude`. A target that holds its attitude takes none of `rate_deg_s`,
    `rate_error_deg_s` and `inertia_error`.
    """

    mean_motion_rad_s: Annotated[float, Field(ge=1e-7, le=1)] | None = None
    """The mean motion of a circular, equatorial orbit."""
    elements: OptionalTable[Elements] = None
    """Osculating orbital elements."""
    nrho: OptionalTable[Nrho] = None
    """A near-rectilinear halo orbit about the Moon."""
    epoch: EpochValue | None = None
    """When the flight starts. Values: a [date and time](files.md#time). Default: the first usable epoch in `file`,
    or else 2000-01-01T12:00Z."""
    attitude_deg: Triple = [0.0, 0.0, 0.0]
    """The initial attitude, as a rotation vector from RIC."""
    rate_deg_s: Three[Annotated[float, Field(ge=-30, le=30)]] = [0.0] * 3
    """The initial body rate relative to RIC, in body axes."""
    inertia_kg_m2: Annotated[Any, PlainValidator(_moments_or_matrix)] = [600.0, 800.0, 1000.0]
    """The principal moments of inertia, or a full symmetric matrix. No principal moment may exceed the sum of the
    other two. Values: 3 numbers, or 3 x 3."""
    attitude_error_rad: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The error in the chaser's initial knowledge of the target's attitude."""
    rate_error_deg_s: AxisErrors = [0.0, 0.0, 0.0]
    """The error in the chaser's initial knowledge of the target's rate."""
    inertia_error: SmallError = 0.0
    """The error of each second moment of the mass, as a fraction. It disturbs the principal axes too. It may be at
    most 0.25 at 1 sigma."""
    holds_attitude: bool = False
    """Whether the target keeps `attitude_deg` in RIC."""
    deadband_deg: Annotated[float, Field(ge=0, le=10)] = 0.0
    """A target that holds its attitude swings between plus and minus this angle, about each axis."""
    deadband_rate_deg_s: Annotated[float, Field(gt=0, le=1)] | None = None
    """The rate of that swing. Default: one swing in 100 s."""
    port: OptionalTable[TargetPort] = None
    """The target's docking port."""
    follows_file: bool = False
    """Whether the true target passes through every state of the ephemeris in `file`. It then takes no `burn`, and
    the dynamics cannot be `"linear"`."""
    burn: Annotated[list[TargetBurn], Field(max_length=MAX_TARGET_BURNS)] = []
    """The target's own burns."""
    announces_burns: bool = True
    """Whether the flight software is told of the target's burns, including those in `file`."""
    burn_error: SmallError = 0.0
    """The error of each of the target's burns on each axis, as a fraction of the burn. It is drawn for each flight."""

    @model_validator(mode="after")
    def _has_a_file_to_follow(self) -> Self:
        if self.follows_file and self.file is None:
            raise ValueError("follows_file needs file")
        if (self.burn_error or not self.announces_burns) and not (self.burn or self.file):
            raise ValueError("burn_error and announces_burns are for a target that burns: add burn, or remove them")
        if self.follows_file and self.burn:
            raise ValueError(
                "a target that follows its file makes only the burns in that: remove burn, or follows_file"
            )
        return self

    @model_validator(mode="after")
    def _holds_or_tumbles(self) -> Self:
        of_free = [key for key in ("rate_deg_s", "rate_error_deg_s", "inertia_error") if np.any(getattr(self, key))]
        if self.holds_attitude and of_free:
            raise ValueError(f"{of_free[0]} is for a target that turns freely: remove it, or holds_attitude")
        if self.deadband_deg and not self.holds_attitude:
            raise ValueError("deadband_deg is for a target that holds its attitude: set holds_attitude = true")
        if self.deadband_rate_deg_s and not self.deadband_deg:
            raise ValueError("deadband_rate_deg_s needs deadband_deg")
        return self

    @model_validator(mode="after")
    def _one_orbit(self) -> Self:
        if len(self.model_fields_set & {"mean_motion_rad_s", "elements", "file", "nrho", "earth_moon"}) != 1:
            raise ValueError("give exactly one of mean_motion_rad_s, elements and file; or of nrho and earth_moon")
        return self


class Chaser(Vehicle):
    """Give the initial state by exactly one of `position_m` (with `velocity_m_s`), `relative_elements`, `file` and
    `earth_moon`. The filter starts at this nominal state, and each flight's true state is drawn about it.

    The chaser's errors are those of its state relative to the target, with two exceptions. With `covariance = "file"`
    the two vehicles' errors are independent, so both add to the relative error. With `earth_moon` the errors are of the
    chaser's own state, in its radial, downrange and cross-range axes about the Earth.
    """

    position_m: Triple | None = None
    """The initial position relative to the target, in RIC."""
    velocity_m_s: Triple = [0.0, 0.0, 0.0]
    """The initial velocity relative to the target, in RIC."""
    pointing: Pointing = "target"
    """The initial attitude. The words mean the same as in a [step](#step)."""
    attitude_offset_deg: Triple = [0.0, 0.0, 0.0]
    """A known turn away from that attitude, as a rotation vector in body axes."""
    attitude_error_rad: SmallError | None = None
    """The error of the first attitude estimate. It has no effect without a gyro. Default: 0.005 at 1 sigma."""
    propellant_kg: Positive | None = None
    """The propellant in the tank, which is a part of `mass_kg`. Only a chaser with nozzles takes it. Default: no
    limit."""
    port: OptionalTable[Port] = None
    """The chaser's docking port."""
    relative_elements: OptionalTable[RelativeElements] = None
    """The initial state as relative orbital elements."""

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        starts = (self.position_m, self.file, self.earth_moon, self.relative_elements)
        has_stray_velocity = self.position_m is None and "velocity_m_s" in self.model_fields_set
        if sum(start is not None for start in starts) != 1 or has_stray_velocity:
            raise ValueError("give either position_m and velocity_m_s, or file, or earth_moon, or relative_elements")
        if (self.propellant_kg or 0.0) >= self.mass_kg:
            raise ValueError("propellant_kg is a part of mass_kg, so it must be less")
        return self


class Fsw(Section):
    """The flight software's settings. Give `rate_hz` or `cycle_s`, but not both. [Navigation](theory.md#navigation)
    describes the filters, and [Relative motion](theory.md#relative-motion) the models."""

    rate_hz: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    """The number of flight cycles in a second."""
    cycle_s: Annotated[float, Field(ge=0.001, le=100)] | None = None
    """The length of one cycle."""
    filter: Literal["relative", "inertial"] = "relative"
    """Whether the filter estimates the relative state, or the inertial states of both vehicles. The inertial filter
    needs a gyro, and dynamics other than `"linear"`."""
    estimator: Estimator = EKF
    """The built-in extended Kalman filter, or a [plug-in's](add-your-own.md) filter. Values: `"ekf"`, or a plug-in's
    name."""
    model: Literal["cw", "th", "ltv", "nonlinear"] = "ltv"
    """The model of relative motion, for the relative filter and for targeting: Clohessy-Wiltshire, Tschauner-Hempel,
    linear time-varying, or the difference of two orbits. `"linear"` dynamics do not allow the last. Default:
    `"ltv"`; or `"nonlinear"` for a relative filter that starts so far out that `"ltv"` would omit over 1e-8 m/s²."""
    translation_frequency_rad_s: Positive = 0.02
    """The natural frequency of the PD position loop."""
    attitude_frequency_rad_s: Positive = 1.0 / 30.0
    """The natural frequency of the PD attitude loop. A cycle that is too slow for it is refused. Default: 1/30; with
    nozzles or a port 0.15, or less at a slow cycle."""
    port_frequency_rad_s: Positive | None = None
    """The natural frequency of the position loop in the port's frame. Default: 0.15, or less at a slow cycle, but at
    least `translation_frequency_rad_s`."""
    max_slew_rate_deg_s: Annotated[float, Field(gt=0, le=100)] | None = None
    """The fastest that the chaser turns. Default: 2 if nozzles give the torque; otherwise the rate that takes half
    the wheels' momentum."""
    damping_ratio: Positive = 0.7
    """The damping ratio of the PD loops."""
    accel_noise_m_s_sqrt_s: Annotated[float | list[float] | None, PlainValidator(_one_or_three)] = None
    """The filter's process noise, as a white acceleration. Three numbers are for the RIC axes. Raise it to cover
    forces that the filter does not model. Values: 1 or 3 numbers, 0 to 1. Default: that of `[environment]`."""
    gate_sigma: Positive = 6.0
    """The filter rejects a reading whose Mahalanobis distance is greater than this."""
    max_range_m: Positive = 500e3
    """The flight software refuses a table with a point further than this from the target."""
    max_speed_m_s: Positive = 100.0
    """The flight software refuses a table with a speed greater than this."""
    start_sigma: Positive = 4.0
    """How many sigmas the estimate may lie from the start for which a table was verified."""
    work_per_cycle: Annotated[int, Field(ge=100, le=10**9)] | None = None
    """The most work that targeting or a search for an abort burn may do in one cycle, counted in steps of orbit
    propagation. Lower it for a slow processor. Default: no limit up to 10 Hz, and above that 2,000,000 divided by
    `rate_hz`."""
    sensors: ToldSensors = ToldSensors()
    """What the filter assumes of the sensors' errors."""
    thrusters: OptionalTable[ToldEngine] = None
    """What the filter assumes of the thrusters' errors."""
    main_engine: OptionalTable[ToldEngine] = None
    """What the filter assumes of the main engine's errors."""

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.cycle_s and "rate_hz" in self.model_fields_set and self.rate_hz != 1.0 / self.cycle_s:
            raise ValueError("give either rate_hz or cycle_s, not both")
        return self.model_copy(update={"rate_hz": 1.0 / self.cycle_s}) if self.cycle_s else self


class ScenarioFile(Section):
    """These keys stand at the top of the file, before the first table."""

    format: Format = FILE_FORMAT
    """The version of the file format. Every earlier version is read too."""
    name: str | None = None
    """A title for reports. Default: the file's name."""
    sigma_level: Annotated[float, Field(ge=0.1, le=100)] = 1.0
    """How many standard deviations each error and noise in the file stands for. Set it to 3 if your figures are
    3-sigma values. It does not scale covariances, faults or requirements."""
    plugins: list[str] = []
    """The files of the [plug-ins](add-your-own.md) that the scenario needs. They are only named here, so that an
    error can say what is missing. Load them with `--plugin`."""
    target: Target
    """The target's orbit, body and port."""
    chaser: Chaser
    """The chaser's initial state, body and port."""
    environment: Environment = Environment()
    """The dynamics and the forces of the truth simulator."""
    fsw: Fsw = Fsw()
    """The flight software's rate, filter and control loops."""
    sensors: Sensors = Sensors()
    """The chaser's sensors and their errors."""
    controllers: Controllers = Controllers()
    """The keys of controllers from plug-ins."""
    filters: Filters = Filters()
    """The keys of filters from plug-ins."""
    thrusters: Thrusters = Thrusters()
    """The errors and limits of the thrusters, or a ready layout of nozzles."""
    thruster: list[Nozzle] = []
    """Single nozzles."""
    main_engine: OptionalTable[MainEngine] = None
    """The engine for large burns on a flight to the Moon."""
    wheels: OptionalTable[Torquers] = None
    """Reaction wheels."""
    attitude_thrusters: OptionalTable[Torquers] = None
    """Thrusters that give torque alone, as an alternative to `[wheels]`. They store no momentum, so they do not take
    `max_momentum_n_m_s`. The log shows the angular impulse that they spend."""
    requirements: Requirements = Requirements()
    """What a plan must meet to be verified."""
    goal: OptionalTable[Goal] = None
    """What `proxops plan` must achieve."""
    step: list[AnyStep] = []
    """The plan, one step at a time."""
    fault: list[AnyFault] = []
    """Faults for the simulator to inject."""
    protection: Protection = Protection()
    """The monitors and their responses."""
    design: Designs = Designs()
    """What `proxops design` is asked for."""

    @property
    def sphere_radius_m(self) -> float:
        """What the chaser's centre must stay out of: the keep-out radius, or the vehicles' own if that is larger."""
        return max(self.requirements.keep_out_radius_m or 0.0, self.target.radius_m + self.chaser.radius_m)

    @property
    def has_nozzles(self) -> bool:
        return bool(self.thruster or self.thrusters.layout)

    @property
    def is_cislunar(self) -> bool:
        """Both vehicles move between the Earth and the Moon, and not about one body."""
        environment, is_far_out = self.environment, bool(self.target.nrho or self.target.earth_moon)
        return environment.dynamics == "three_body" or (
            environment.dynamics == "ephemeris" and environment.body == EARTH and is_far_out
        )

    def _keys_of_one_body(self) -> dict[str, object]:
        keys: dict[str, object] = {f"target.{key}": getattr(self.target, key) for key in ("burn", "follows_file")}
        return keys | {f"{name}.ballistic_error": getattr(self, name).ballistic_error for name in ("target", "chaser")}

    def keys_of_a_fuller_world(self) -> list[str]:
        own = self._keys_of_one_body()
        return [*(f"environment.{key}" for key in self.environment.keys_of_a_fuller_world()), *filter(own.get, own)]

    @model_validator(mode="before")
    @classmethod
    def _three_body_defaults(cls, values: Any) -> Any:
        return with_three_body_defaults(values)

    @model_validator(mode="wrap")
    @classmethod
    def _has_its_plugins(cls, values: Any, validate: Any) -> Any:
        return naming_plugins(values, validate)

    def _sensors_that_need(self, need: str) -> list[str]:
        return [f"sensors.{each.name}" for each in BUILT_IN if each.needs == need and getattr(self.sensors, each.name)]

    @model_validator(mode="after")
    def _keys_fit_the_dynamics(self) -> Self:
        target = self.target
        keys: dict[str, object]
        if self.is_cislunar:
            if not (target.nrho or target.earth_moon):
                raise ValueError("target: on three-body dynamics, give its orbit as nrho or earth_moon")
            keys = {"chaser.file": self.chaser.file, "thrusters.max_thrust_n": self.thrusters.max_thrust_n}
            keys |= {"goal": self.goal and (self.goal.position_m or not self.goal.free)}
            keys |= {"protection.refuge": self.protection.refuge}
            keys |= {
                "thruster": self.thruster,
                "thrusters.layout": self.thrusters.layout,
                "sensors.pose": self.sensors.pose,
            }
            keys |= {"target.port": target.port, "requirements.lighting": self.requirements.lighting}
            keys |= {f"target.{key}": np.any(getattr(target, key)) for key in _OF_ROTATION}
            keys |= {"target.inertia_kg_m2 as a matrix": np.ndim(target.inertia_kg_m2) > 1}
            keys |= {'fsw.filter = "relative"': self.fsw.filter == "relative"}
            keys |= self._keys_of_one_body() | {"chaser.relative_elements": self.chaser.relative_elements}
            keys |= {f"environment.{key}": True for key in self.environment.keys_of_one_body()}
            cause = f"three-body dynamics do not take it: remove it. {NEAR_A_HALO}"
        else:
            has_moon = self.environment.dynamics == "ephemeris" and self.environment.body != MARS
            keys = {} if has_moon else {"target.nrho": target.nrho, "target.earth_moon": target.earth_moon}
            keys |= {"chaser.earth_moon": self.chaser.earth_moon, "main_engine": self.main_engine}
            keys |= {"protection.max_correction_m_s": self.protection.max_correction_m_s}
            keys |= dict.fromkeys(self._sensors_that_need("three_body"), True)
            cause = 'it needs environment.dynamics = "three_body"'
        for key in filter(keys.get, keys):
            raise ValueError(f"{key}: {cause}")
        return self

    @model_validator(mode="after")
    def _errors_of_drag_have_drag(self) -> Self:
        errors = {f"{name}.ballistic_error": getattr(self, name).ballistic_error for name in ("target", "chaser")}
        for key, error in (errors | {"environment.density_error": self.environment.density_error}).items():
            if error and not self.environment.drag:
                raise ValueError(f"{key} needs environment.drag = true")
            if error / self.sigma_level > _MOST_DRAG_SIGMA:
                raise ValueError(f"{key}: it is a fraction, of at most {_MOST_DRAG_SIGMA:g} (1 sigma)")
        if self.target.follows_file and self.environment.dynamics == "linear":
            raise ValueError('target.follows_file: it needs environment.dynamics = "nonlinear"')
        return self

    @model_validator(mode="after")
    def _one_kind_of_torque(self) -> Self:
        if self.wheels and self.attitude_thrusters:
            raise ValueError("give either [wheels] or [attitude_thrusters], not both")
        if self.attitude_thrusters and self.attitude_thrusters.max_momentum_n_m_s:
            raise ValueError("attitude_thrusters.max_momentum_n_m_s: only [wheels] store momentum")
        return self

    @model_validator(mode="after")
    def _least_impulse_fits_a_cycle(self) -> Self:
        thrusters = self.thrusters
        if thrusters.max_thrust_n and (thrusters.min_impulse_n_s or 0.0) > thrusters.max_thrust_n / self.fsw.rate_hz:
            raise ValueError("thrusters.min_impulse_n_s is more than max_thrust_n gives in a cycle: lower fsw.rate_hz")
        return self

    @model_validator(mode="after")
    def _keys_fit_the_thrust(self) -> Self:
        def given(*keys: str) -> dict[str, object]:
            return {f"thrusters.{key}": getattr(self.thrusters, key) for key in keys}

        if self.has_nozzles:
            keys = given("max_thrust_n", "min_impulse_n_s", "noise_m_s", "bias_m_s", "bias_time_s")
            keys |= {"fsw.thrusters": self.fsw.thrusters}
            keys |= {'thrusters.proportional_to = "planned"': self.thrusters.proportional_to == "planned"}
            cause = "nozzles do not take it. Each has thrust_n, min_on_s, and errors in proportion to its thrust"
        else:
            keys = given("thrust_n", "isp_s", "min_on_s") | {"chaser.propellant_kg": self.chaser.propellant_kg}
            cause = "it is for nozzles: give thrusters.layout, or [[thruster]] tables"
        for key in filter(keys.get, keys):
            raise ValueError(f"{key}: {cause}")
        if self.thrusters.arm_m and not self.thrusters.layout:
            raise ValueError("thrusters.arm_m: it sizes a ready layout: give thrusters.layout")
        return self

    @model_validator(mode="after")
    def _ports_have_what_they_need(self) -> Self:
        required = self.requirements
        keys: dict[str, object] = {"chaser.port": self.chaser.port, "requirements.contact": required.contact}
        keys |= {f"requirements.zone {n}": zone.frame == "port" for n, zone in enumerate(required.zone, 1)}
        keys |= {"chaser.pointing": self.chaser.pointing == "port"}
        for key in () if self.target.port else filter(keys.get, keys):
            raise ValueError(f"{key}: the target has no port: add [target.port]")
        if self.target.port and self.sensors.gyro is None:
            raise ValueError("target.port: to line up with it, the chaser needs its attitude. Add [sensors.gyro]")
        if self.target.inertia_error / self.sigma_level > _MOST_INERTIA_SIGMA:
            raise ValueError(f"target.inertia_error: the filter can follow at most {_MOST_INERTIA_SIGMA:g} (1 sigma)")
        return self

    @model_validator(mode="after")
    def _filter_fits_the_rest(self) -> Self:
        sensors, target = self.sensors, self.target
        if self.fsw.filter == "relative":
            inertial = self._sensors_that_need("inertial") + ["sensors.initial_fix"] * bool(sensors.initial_fix)
            inertial += [
                f"target.{key}" for key in ("position_error_m", "velocity_error_m_s") if any(getattr(target, key))
            ]
            inertial += ["target.covariance"] * isinstance(target.covariance, list)
            if inertial:
                raise ValueError(f'{inertial[0]}: only the inertial filter can use it. Set fsw.filter = "inertial"')
        elif sensors.gyro is None:
            raise ValueError("fsw.filter: the inertial filter needs the attitude. Add [sensors.gyro]")
        elif self.environment.dynamics == "linear":
            raise ValueError('fsw.filter: linear dynamics need the "relative" filter')
        if self.fsw.model == "nonlinear" and self.environment.dynamics == "linear":
            raise ValueError('fsw.model: linear dynamics have no second orbit to follow. Choose "ltv"')
        return self

    @model_validator(mode="after")
    def _told_of_what_is_there(self) -> Self:
        fitted = [sensor.declared.name for sensor in self.sensors.fitted()]
        for name in (name for name, told in self.fsw.sensors if told and name not in fitted):
            raise ValueError(f"fsw.sensors.{name}: there is no [sensors.{name}] to tell the filter of")
        if self.fsw.main_engine and not self.main_engine:
            raise ValueError("fsw.main_engine: there is no [main_engine] to tell the filter of")
        told = {f"sensors.{name}": told for name, told in self.fsw.sensors}
        for name, table in (told | {"thrusters": self.fsw.thrusters, "main_engine": self.fsw.main_engine}).items():
            if table and table.consider and self.fsw.estimator != EKF:
                raise ValueError(f"fsw.{name}.consider: a plug-in's filter estimates every state. Remove it")
        return self

    @model_validator(mode="after")
    def _faults_have_their_sensors(self) -> Self:
        for number, fault in enumerate(self.fault, 1):
            if isinstance(fault, SensorFault) and getattr(self.sensors, fault.sensor, None) is None:
                raise ValueError(f"fault {number}: there is no [sensors.{fault.sensor}] to fail")
            if (
                isinstance(fault, LinkDelay)
                and (fault.delay_s + fault.jitter_s) * self.fsw.rate_hz > LONGEST_DELAY_CYCLES
            ):
                raise ValueError(f"fault {number}: a delay lasts at most {LONGEST_DELAY_CYCLES} cycles. Use link_loss")
        return self
