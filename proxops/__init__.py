"""Spacecraft rendezvous and proximity operations: what the ground verifies is what the spacecraft flies.

    import proxops

    verdict = proxops.verify("vbar-hop")
    flight = proxops.fly("vbar-hop", seed=1)
    campaign = proxops.montecarlo("vbar-hop", runs=200)

docs/python.md is the guide. Each name is loaded at its first use, so importing this package imports no other.
"""

import importlib
from typing import TYPE_CHECKING

from proxops.hiding import HiddenPackageError as HiddenPackageError, check_packages

_HOMES = {
    "load_plugin": "ground.notebook",
    "load_scenario": "ground.notebook",
    "read_plan": "ground.notebook",
    "write_plan": "ground.notebook",
    "read_log": "ground.notebook",
    "verify": "ground.notebook",
    "plan": "ground.notebook",
    "fly": "ground.notebook",
    "montecarlo": "ground.notebook",
    "Scenario": "ground.notebook.results",
    "Plan": "ground.notebook.results",
    "Verdict": "ground.notebook.results",
    "Flight": "ground.notebook.results",
    "Campaign": "ground.notebook.results",
    "InputError": "ground.errors",
    "PluginError": "telemetry_defs.declarations",
    "LogError": "telemetry_defs.log",
    "LinkError": "telemetry_defs.sockets",
    "Refusal": "telemetry_defs.sockets",
    "HiddenPackageError": "proxops.hiding",
}

if TYPE_CHECKING:
    from ground.errors import InputError as InputError
    from ground.notebook import (
        fly as fly,
        load_plugin as load_plugin,
        load_scenario as load_scenario,
        montecarlo as montecarlo,
        plan as plan,
        read_log as read_log,
        read_plan as read_plan,
        verify as verify,
        write_plan as write_plan,
    )
    from ground.notebook.results import (
        Campaign as Campaign,
        Flight as Flight,
        Plan as Plan,
        Scenario as Scenario,
        Verdict as Verdict,
    )
    from telemetry_defs.declarations import PluginError as PluginError
    from telemetry_defs.failures import LinkError as LinkError, Refusal as Refusal
    from telemetry_defs.log import LogError as LogError

    __version__: str
else:  # a type checker that saw `__getattr__` would pass any misspelt name
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES and name != "__version__":
            raise AttributeError(f"module 'proxops' has no attribute {name!r}")
        check_packages()
        home, key = (_HOMES[name], name) if name in _HOMES else ("telemetry_defs", "VERSION")
        globals()[name] = value = getattr(importlib.import_module(home), key)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
