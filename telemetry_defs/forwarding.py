"""Keeps the names of earlier releases importable: the one table of where each module's names are now."""

import importlib
import importlib.machinery
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from types import ModuleType
from typing import Any

# A name is taken from the first of the modules that has it. A module that lists itself first is still in use, and
# the others hold what it no longer needs. A package's modules move with it.
FORWARDED: dict[str, tuple[str, ...]] = {
    "fsw.astro.kernel": ("fsw.kernels.kernel",),
    "fsw.astro.kernel_cache": ("fsw.kernels.cache",),
    "fsw.astro.machine_code": ("ground.released.machine_code",),
    "fsw.astro.scratch": ("fsw.kernels.scratch",),
    "fsw.commands": ("ground.released.commands",),
    "fsw.control.multipulse": ("fsw.control.multipulse", "ground.released.steps"),
    "fsw.guidance.cislunar": ("fsw.guidance.cislunar", "ground.released.targeting"),
    "fsw.guidance.escape": ("fsw.guidance.escape", "ground.released.targeting"),
    "fsw.guidance.far_range": ("fsw.guidance.far_range", "ground.released.targeting"),
    "fsw.guidance.waypoint": ("fsw.guidance.waypoint", "ground.released.targeting"),
    "fsw.navigation.attitude_motion": ("fsw.navigation.attitude_motion", "ground.released.fixed_filter"),
    "fsw.navigation.camera": ("ground.released.named_sensors",),
    "fsw.navigation.core": ("fsw.navigation.core", "ground.released.fixed_filter"),
    "fsw.navigation.estimate": ("ground.released.fixed_filter", "fsw.navigation.state"),
    "fsw.navigation.filter": ("ground.released.named_sensors", "fsw.navigation.ekf"),
    "fsw.navigation.gps": ("ground.released.named_sensors",),
    "fsw.navigation.inertial": ("fsw.navigation.inertial", "ground.released.fixed_filter"),
    "fsw.navigation.lidar": ("ground.released.named_sensors",),
    "fsw.navigation.line_of_sight": ("fsw.navigation.line_of_sight", "ground.released.fixed_filter"),
    "fsw.navigation.opnav": ("ground.released.named_sensors", "fsw.navigation.passes"),
    "fsw.navigation.position_sensor": ("ground.released.named_sensors",),
    "fsw.navigation.ranging": ("ground.released.named_sensors",),
    "fsw.navigation.star_tracker": ("ground.released.named_sensors",),
    "fsw.parameters": ("fsw.parameters", "ground.released.named_sensors"),
    "fsw.parts": ("fsw.parts", "ground.released.named_sensors"),
    "fsw.sequencer.tables": ("fsw.sequencer.tables", "ground.released.commands"),
    "fsw.snapshot": ("fsw.snapshot", "ground.released.commands"),
    "ground.cli.campaigns": ("ground.cli.montecarlo",),
    "ground.cli.commanding": ("ground.cli.command",),
    "ground.cli.comparisons": ("ground.cli.printing.campaign",),
    "ground.cli.designing": ("ground.cli.design",),
    "ground.cli.designs": ("ground.cli.printing.design",),
    "ground.cli.flights": ("ground.cli.printing.flight",),
    "ground.cli.flying": ("ground.cli.demo", "ground.cli.run"),
    "ground.cli.parts": (
        "ground.cli.fsw",
        "ground.cli.sim",
        "ground.cli.record",
        "ground.cli.upload",
        "ground.cli.keys",
    ),
    "ground.cli.planning": ("ground.cli.plan", "ground.cli.sweep"),
    "ground.cli.plans": ("ground.cli.printing.search",),
    "ground.cli.replaying": ("ground.cli.replay",),
    "ground.cli.replays": ("ground.cli.printing.replay",),
    "ground.cli.reports": ("ground.cli.printing.report",),
    "ground.cli.scenarios": ("ground.cli.examples", "ground.cli.check", "ground.cli.verify"),
    "ground.cli.terminal": ("ground.cli.printing.terminal",),
    "ground.cli.verdicts": ("ground.cli.printing.verdict",),
    "ground.cli.viewing": ("ground.cli.console", "ground.cli.report", "ground.cli.export"),
    "ground.design.ellipse": ("ground.safety.ellipse",),
    "ground.flights.flyer": ("ground.flights.flyer", "ground.released.flights"),
    "ground.lincov.error_model": ("ground.lincov.error_model", "ground.released.lincov"),
    "ground.lincov.navigation": ("ground.lincov.navigation", "ground.released.lincov"),
    "ground.montecarlo.flights": ("ground.flights.flyer",),
    "ground.montecarlo.tally": ("ground.flights.tally",),
    "ground.operations.broadcast": ("ground.telemetry.broadcast",),
    "ground.operations.compiling": ("ground.compute.compiling",),
    "ground.operations.ephemeris": ("ground.telemetry.ephemeris",),
    "ground.operations.export": ("ground.telemetry.export",),
    "ground.operations.last_burn": ("ground.safety.last_burn",),
    "ground.operations.refilter": ("ground.telemetry.refilter",),
    "ground.operations.replay": ("ground.telemetry.replay",),
    "ground.operations.workers": ("ground.compute.workers",),
    "ground.scenario.cells": ("ground.files.cells",),
    "ground.scenario.epochs": ("ground.files.epochs",),
    "ground.scenario.numerals": ("ground.files.numerals",),
    "ground.scenario.orbit_files": ("ground.files.orbit_files",),
    "ground.scenario.schema": ("ground.scenario.schema", "ground.scenario.sensors", "ground.released.tables"),
    "ground.scenario.sensors": ("ground.scenario.sensors", "ground.released.tables"),
    "ground.scenario.sheet": ("ground.files.sheet",),
    "ground.scenario.step_columns": ("ground.files.step_columns",),
    "ground.scenario.tables": ("ground.files.tables",),
    "ground.scenario.text": ("ground.files.text",),
    "ground.scenario.writing": ("ground.files.writing",),
    "sim.dynamics.atmosphere": ("sim.dynamics.atmosphere", "ground.released.air"),
    "sim.faults": ("sim.faults", "sim.sensors.spoiling", "ground.released.true_sensors"),
    "sim.parameters": (
        "sim.parameters",
        "sim.sensors.camera",
        "sim.sensors.gps",
        "sim.sensors.imu",
        "sim.sensors.lidar",
        "sim.sensors.opnav",
        "sim.sensors.position",
        "sim.sensors.ranging",
        "sim.sensors.star_tracker",
    ),
    "sim.sensors.gps": ("sim.sensors.gps", "ground.released.true_sensors"),
    "sim.sensors.imu": ("sim.sensors.imu", "ground.released.true_sensors"),
    "sim.sensors.lidar": ("sim.sensors.lidar", "ground.released.true_sensors"),
    "sim.sensors.opnav": ("sim.sensors.opnav", "ground.released.true_sensors"),
}


def _homes(name: str) -> tuple[str, ...]:
    package, _, member = name.rpartition(".")
    return FORWARDED.get(name) or tuple(f"{home}.{member}" for home in FORWARDED.get(package, ()) if home != package)


class _Moved(Loader):
    def exec_module(self, module: ModuleType) -> None:
        homes = [importlib.import_module(name) for name in _homes(module.__name__)]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
            return
        for home in reversed(homes):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})
        module.__file__ = homes[0].__file__


def _supplement(module: ModuleType) -> None:
    def look_further(name: str) -> Any:
        for home in () if name.startswith("_") else _homes(module.__name__)[1:]:
            if name in (names := vars(importlib.import_module(home))):
                return names[name]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = look_further


class _Supplemented(importlib.machinery.SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _supplement(module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if not (homes := _homes(name)):
            return None
        if homes[0] != name:
            return importlib.machinery.ModuleSpec(name, _Moved())
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _Supplemented(name, spec.origin)
        return spec


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
