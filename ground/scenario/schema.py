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
from ground.files.subtables import OptionalTable, Rows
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
    """Osculating: in GCRF, or about the equator of the Moon or Mars."""

    semi_major_axis_m: Positive
    eccentricity: Annotated[float, Field(ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    raan_deg: Number = 0.0
    arg_perigee_deg: Number = 0.0
    true_anomaly_deg: Number = 0.0


class Vehicle(Section):
    file: str | None = None
    object: ObjectName | None = None
    earth_moon: OptionalTable[RotatingState] = None
    mass_kg: Annotated[float, Field(ge=1e-3, le=1e12)] = 1000.0
    drag_area_m2: NonNegative = 4.0
    drag_coefficient: NonNegative = 2.2
    solar_area_m2: NonNegative | None = None
    reflectivity: Annotated[float, Field(ge=0, le=2)] = 1.3
    inertia_kg_m2: Moments = [600.0, 800.0, 1000.0]
    centre_of_pressure_m: Triple = [0.0, 0.0, 0.0]
    radius_m: NonNegative = 0.0
    position_error_m: AxisErrors = [0.0, 0.0, 0.0]
    velocity_error_m_s: AxisErrors = [0.0, 0.0, 0.0]
    covariance: Annotated[Any, PlainValidator(_file_or_matrix)] = None
    ballistic_error: SmallError = 0.0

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
    mean_motion_rad_s: Annotated[float, Field(ge=1e-7, le=1)] | None = None
    elements: OptionalTable[Elements] = None
    nrho: OptionalTable[Nrho] = None
    epoch: EpochValue | None = None
    attitude_deg: Triple = [0.0, 0.0, 0.0]
    rate_deg_s: Three[Annotated[float, Field(ge=-30, le=30)]] = [0.0] * 3
    inertia_kg_m2: Annotated[Any, PlainValidator(_moments_or_matrix)] = [600.0, 800.0, 1000.0]
    attitude_error_rad: Annotated[float, Field(ge=0, le=10)] = 0.0
    rate_error_deg_s: AxisErrors = [0.0, 0.0, 0.0]
    inertia_error: SmallError = 0.0
    holds_attitude: bool = False
    deadband_deg: Annotated[float, Field(ge=0, le=10)] = 0.0
    deadband_rate_deg_s: Annotated[float, Field(gt=0, le=1)] | None = None
    port: OptionalTable[TargetPort] = None
    follows_file: bool = False
    burn: Annotated[Rows[TargetBurn], Field(max_length=MAX_TARGET_BURNS)] = []
    announces_burns: bool = True
    burn_error: SmallError = 0.0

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
    position_m: Triple | None = None
    velocity_m_s: Triple = [0.0, 0.0, 0.0]
    pointing: Pointing = "target"
    attitude_offset_deg: Triple = [0.0, 0.0, 0.0]
    attitude_error_rad: SmallError | None = None
    propellant_kg: Positive | None = None
    port: OptionalTable[Port] = None
    relative_elements: OptionalTable[RelativeElements] = None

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
    rate_hz: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    cycle_s: Annotated[float, Field(ge=0.001, le=100)] | None = None
    filter: Literal["relative", "inertial"] = "relative"
    estimator: Estimator = EKF
    model: Literal["cw", "th", "ltv", "nonlinear"] = "ltv"
    translation_frequency_rad_s: Positive = 0.02
    attitude_frequency_rad_s: Positive = 1.0 / 30.0
    port_frequency_rad_s: Positive | None = None
    max_slew_rate_deg_s: Annotated[float, Field(gt=0, le=100)] | None = None
    damping_ratio: Positive = 0.7
    accel_noise_m_s_sqrt_s: Annotated[float | list[float] | None, PlainValidator(_one_or_three)] = None
    gate_sigma: Positive = 6.0
    max_range_m: Positive = 500e3
    max_speed_m_s: Positive = 100.0
    start_sigma: Positive = 4.0
    work_per_cycle: Annotated[int, Field(ge=100, le=10**9)] | None = None
    sensors: ToldSensors = ToldSensors()
    thrusters: OptionalTable[ToldEngine] = None
    main_engine: OptionalTable[ToldEngine] = None

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.cycle_s and "rate_hz" in self.model_fields_set and self.rate_hz != 1.0 / self.cycle_s:
            raise ValueError("give either rate_hz or cycle_s, not both")
        return self.model_copy(update={"rate_hz": 1.0 / self.cycle_s}) if self.cycle_s else self


class ScenarioFile(Section):
    format: Format = FILE_FORMAT
    name: str | None = None
    sigma_level: Annotated[float, Field(ge=0.1, le=100)] = 1.0
    plugins: list[str] = []
    target: Target
    chaser: Chaser
    environment: Environment = Environment()
    fsw: Fsw = Fsw()
    sensors: Sensors = Sensors()
    controllers: Controllers = Controllers()
    filters: Filters = Filters()
    thrusters: Thrusters = Thrusters()
    thruster: Rows[Nozzle] = []
    main_engine: OptionalTable[MainEngine] = None
    wheels: OptionalTable[Torquers] = None
    attitude_thrusters: OptionalTable[Torquers] = None
    requirements: Requirements = Requirements()
    goal: OptionalTable[Goal] = None
    step: list[AnyStep] = []
    fault: list[AnyFault] = []
    protection: Protection = Protection()
    design: Designs = Designs()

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
            raise ValueError(
                'target.follows_file: it needs environment.dynamics = "nonlinear"'
            )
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
