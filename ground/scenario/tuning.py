"""What the filter is told of each error: truth's figure, unless the part has a table under `[fsw]`."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, cast

from pydantic import model_validator

from fsw.format_3 import fixed_blocks
from fsw.navigation.layout import declared_use
from fsw.parameters import CONSIDERED, ESTIMATED
from fsw.plugins.registry import Part, part_with
from ground.errors import InputError
from ground.files.tables import NonNegative, Positive, Section, SmallError
from ground.scenario.declared import PartTables, annotation_of, for_pickle, optional_table, table_for
from ground.scenario.sensors import Fitted
from sim.parameters import TruthParameters
from telemetry_defs.declarations import Error, Markov, Sensor
from telemetry_defs.dictionary.sensors import BUILT_IN, ENGINE_ERRORS
from telemetry_defs.records import as_dict
from telemetry_defs.suite import SOURCES, Source, noises_of, tuning_path
from telemetry_defs.units import without_unit


class Told(Section):
    """By default the filter assumes the true errors. To make it assume others, repeat their keys here.

    The filter considers an engine's bias, scale error and misalignment, unless `estimate` lists them. With an
    accelerometer it measures each burn instead, and then takes neither `estimate` nor `consider`.
    """

    bias_time_s: Positive | None = None
    """The time constant that the filter assumes for the biases. Default: the true one."""
    estimate: list[str] = []
    """The biases that the filter estimates. Values: a list of the biases' keys."""
    consider: list[str] = []
    """The biases that the filter only considers. A plug-in's filter estimates every state, and does not take this
    key. Values: a list of the biases' keys."""

    @model_validator(mode="after")
    def _one_use(self) -> Self:
        for name in set(self.estimate) & set(self.consider):
            raise ValueError(f"{name} is in both estimate and consider: keep one")
        return self

    def changes(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None and key not in ("estimate", "consider")}

    def use_of(self, error: Markov) -> int:
        estimated = error.name in self.estimate or (error.estimated and error.name not in self.consider)
        return ESTIMATED if estimated else CONSIDERED


def _told_table(name: str, errors: Sequence[Error], code: int = 0, **others: Any) -> Any:
    fields = {error.name: (annotation_of(error) | None, None) for error in errors}
    biases = tuple(error.name for error in errors if isinstance(error, Markov))
    names: Any = list[Literal[biases or ("",)]]  # type: ignore[misc]
    uses: dict[str, Any] = dict.fromkeys(("estimate", "consider"), (names, []))
    return for_pickle(table_for(f"told_{name}", fields | uses | others, __name__, Told), code)


@cache
def _plugin_table(code: int) -> Any:
    sensor = cast(Sensor, cast(Part, part_with(code)).declaration)
    return _told_table(sensor.name, sensor.errors, code)


if TYPE_CHECKING:
    _BuiltIn = PartTables
    ToldEngine = Told
else:
    _TABLES = {sensor.name: optional_table(_told_table(sensor.name, sensor.errors)) for sensor in BUILT_IN}
    _BuiltIn = table_for("built_in", _TABLES, __name__, PartTables)
    ToldEngine = _told_table(
        "engine", ENGINE_ERRORS, proportional_noise=(SmallError | None, None), noise_m_s=(NonNegative | None, None)
    )


class ToldSensors(_BuiltIn):
    """By default the filter assumes each sensor's true errors. To mistune it, repeat any noise, bias or misalignment of
    `[sensors.NAME]` in `[fsw.sensors.NAME]`. `verify` and `montecarlo` then show what the difference costs.

    ```toml
    [fsw.sensors.lidar]
    range_noise_m = 0.3           # the filter assumes this noise
    angle_bias_rad = 0            # and has no state for this bias
    estimate = ["range_bias_m"]   # and estimates this one
    ```

    Each of these tables also takes the following keys.
    """

    kind: ClassVar[type] = Sensor

    @classmethod
    def table_of(cls, part: Part) -> type[Section]:
        return cast(type[Section], _plugin_table(part.code))


def _model(
    source: Source, figures: Mapping[str, Any], use: int, world: TruthParameters, inertial: bool
) -> dict[str, Any]:
    """A field with no effect is left zero, or as format 3 had it, so a plan's hash changes only with its filter."""
    sigma = figures.get(source.error.parameter, 0.0)
    is_kept = sigma or source.name in fixed_blocks(True, inertial, world.environment.earth_moon.on)
    is_usual = not sigma or (use == declared_use(source) and not world.ideal_attitude)
    time_constant = figures.get(source.error.time_constant, 0.0) if source.time_constant and is_kept else 0.0
    return {"sigma": sigma, "time_constant": time_constant, "use": 0 if is_usual else use}


def sensor_tuning(
    sensor: Fitted, told: Told | None, level: float, world: TruthParameters, inertial: bool
) -> dict[str, Any]:
    """By the paths of the filter's tuning."""
    slot, told, true = sensor.slot, told or Told(), sensor.figures(level)
    try:
        changed = {name: value for name, value in sensor.figures(level, told.changes()).items() if value != true[name]}
    except ValueError as error:
        raise InputError(f"fsw.sensors.{sensor.declared.name}: {error}") from None
    figures = as_dict(getattr(world, slot.name)) | changed
    biases = [error for error in sensor.declared.errors if isinstance(error, Markov)]
    uses = {name: told.use_of(error) for error in biases for name in sensor.stored_as(error)}
    return {
        **{tuning_path(slot, noise): figures[noise.parameter] for noise in noises_of(slot)},
        **{tuning_path(slot, key): sensor.table[key.name] for key in slot.keys if key.flight_only},
        **{tuning_path(slot, key): figures[key.parameter] for key in slot.keys if key.shared},
        **{f"{slot.name}.{name}": figures[name] for name in slot.extras},
        **{
            source.tuning: _model(source, figures, uses.get(source.error.parameter, 0), world, inertial)
            for source in SOURCES
            if source.owner == slot.name
        },
    }


def engine_tuning(engine: str, told: Told | None, level: float, world: TruthParameters) -> dict[str, Any]:
    """An accelerometer measures what an engine's biases do, so with one they get no states, and noise covers them."""
    told, figures = told or Told(), as_dict(getattr(world, engine))
    for key, value in told.changes().items():
        figures |= {"time_constant": value} if key == "bias_time_s" else {without_unit(key): value / level}
    proportional, fixed = (figures["scale_error"], figures["misalignment"]), (figures["bias"],)
    tuning = {}
    if not world.has_accelerometer:
        sources, proportional, fixed = [each for each in SOURCES if each.owner == engine], (0.0, 0.0), (0.0,)
        tuning = {each.tuning: _model(each, figures, told.use_of(each.error), world, False) for each in sources}
    elif told.estimate or told.consider:
        raise InputError(
            f"fsw.{engine}: the accelerometer measures each burn, so the filter has no states for its errors"
        )
    noises = math.hypot(figures["proportional_noise"], *proportional), math.hypot(figures["noise"], *fixed)
    if engine == "main_engine":
        names = ("main_engine.proportional_noise", "main_engine.noise", "main_engine.least")
        return tuning | dict(zip(names, (*noises, figures["least"]), strict=True))
    steady = {"burn_proportional_bias": math.hypot(*proportional), "burn_bias": fixed[0]}
    return tuning | steady | dict(zip(("burn_proportional_noise", "burn_noise"), noises, strict=True))
