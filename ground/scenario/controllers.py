"""The `[controllers.*]` tables of a scenario, and the gains that each plug-in's controller is designed with."""

from collections.abc import Iterable
from typing import Any, ClassVar, cast

import numpy as np

from fsw.astro.vectors import Vec3
from fsw.parameters import CONTROLLER_FIELDS
from fsw.plugins.calls import Orbit
from fsw.plugins.entries import keys_type
from fsw.plugins.loading import failure_in
from fsw.plugins.registry import Part, part_named
from ground.errors import InputError
from ground.scenario.declared import PartTables
from ground.scenario.sensors import part_record
from telemetry_defs.declarations import Controller
from telemetry_defs.plugin_records import GAIN_SHAPE

_DIGITS = 8  # of the largest gain. The rest depend on the machine's linear algebra, and would move a plan's hash


class Controllers(PartTables):
    """`[controllers.NAME]` holds the keys that a [plug-in's](add-your-own.md) controller declares. A step chooses
    that controller with `control = "NAME"`. Without a table, the controller takes its defaults."""

    kind: ClassVar[type] = Controller


def _gains(part: Part, table: dict[str, Any], orbit: Orbit) -> dict[str, Any]:
    declared, gains = cast(Controller, part.declaration), np.zeros(GAIN_SHAPE)
    if declared.design is None:
        return {}
    keys = keys_type(declared.keys)(
        *(Vec3(*table[k.name]) if k.size > 1 else float(table[k.name]) for k in declared.keys)
    )
    try:
        designed = np.real_if_close(declared.design(orbit, keys))
        found = np.atleast_2d(np.array(np.nan if np.iscomplexobj(designed) else designed, float))
    except Exception as error:
        raise InputError(f"the design of the {part.title} failed: {failure_in(part.path, error)}") from None
    if found.ndim > 2 or not found.size or np.any(np.greater(found.shape, GAIN_SHAPE)) or not np.isfinite(found).all():
        raise InputError(
            f"{part.path}: the design of the {part.title} must give a matrix of finite real numbers, "
            f"with up to {GAIN_SHAPE[0]} rows and {GAIN_SHAPE[1]} columns"
        )
    largest = np.abs(found).max() or 1.0
    gains[: found.shape[0], : found.shape[1]] = found.round(_DIGITS - int(np.ceil(np.log10(largest)))) + 0.0
    return {"gains": gains, "gain_rows": found.shape[0], "gain_columns": found.shape[1]}


def controller_parameters(tables: Controllers, named: Iterable[Any], orbit: Orbit) -> dict[str, Any]:
    """For those that have a table, and those `named` by steps, which take their defaults."""
    parts = {name: part for name in {*dict(tables), *named} if (part := part_named(name, Controller))}
    if len(parts) > len(CONTROLLER_FIELDS):
        raise InputError(f"controllers: a chaser takes at most {len(CONTROLLER_FIELDS)} from plug-ins")
    found = {}
    for slot, (_, part) in zip(CONTROLLER_FIELDS, sorted(parts.items()), strict=False):
        table = tables.keys_for(part, "controllers")
        found[slot] = part_record(part, table) | _gains(part, table, orbit)
    return found
