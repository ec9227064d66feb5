"""`fsw.estimator` and the `[filters.*]` tables of a scenario, which choose a plug-in's filter and set its keys."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator

from fsw.navigation.layout import starts_of, wanted_blocks
from fsw.parameters import FilterTuning
from fsw.plugins.registry import loaded, part_named
from ground.errors import InputError
from ground.files.tables import known_word
from ground.scenario.declared import PLUGIN_ADVICE, PartTables
from ground.scenario.sensors import part_record
from telemetry_defs.declarations import Filter
from telemetry_defs.plugin_records import FILTER_STATES

EKF = "ekf"


def _known(name: str) -> str:
    names = [EKF, *(part.name for part in loaded(Filter))]
    if (name := known_word(name, names)) not in names:
        raise ValueError(f"must be {' or '.join(map(repr, names))}, not {name!r}. {PLUGIN_ADVICE}")
    return name


Estimator = Annotated[str, AfterValidator(_known)]


class Filters(PartTables):
    """`[filters.NAME]` holds the keys that a [plug-in's](add-your-own.md) filter declares. `fsw.estimator = "NAME"`
    chooses that filter. Without a table, the filter takes its defaults."""

    kind: ClassVar[type] = Filter


def filter_part(estimator: str, tables: Filters) -> dict[str, Any]:
    part = part_named(estimator, Filter)
    return part_record(part, tables.keys_for(part, "filters")) if part else {}


def check_states(tuning: FilterTuning) -> None:
    count = 6 + sum(map(len, starts_of(wanted_blocks(tuning)).values()))
    if tuning.part.code and count > FILTER_STATES:
        raise InputError(
            f"fsw.estimator: a plug-in's filter has at most {FILTER_STATES} states, and these parts ask for {count}. "
            "Set some biases to 0 under [fsw.sensors]"
        )
