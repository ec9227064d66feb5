"""The plug-ins that a flight's parameters name."""

from fsw.parameters import FlightParameters, plugin_controllers, plugin_sensors
from fsw.plugins.registry import Part, require


def require_plugins(parameters: FlightParameters, user: str) -> list[Part]:
    """The parts that the parameters name. PluginError if one is not loaded."""
    parts = [*plugin_sensors(parameters).values(), *plugin_controllers(parameters), parameters.filter.part]
    return [require(str(part.name), str(part.file), int(part.code), user) for part in parts if part.code]
