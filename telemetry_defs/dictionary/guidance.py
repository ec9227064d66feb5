"""The built-in kinds of step. A kind's code is its place here, so a new one goes at the end."""

from telemetry_defs.declarations import Guidance

_CISLUNAR_BURN = "cislunar.burn"

LAWS = (
    Guidance("coast", dynamics="any"),
    Guidance("waypoint", path="glideslope.path", burn="waypoint.burn", aims=True),
    Guidance("match_velocity", finish="station.matched_velocity", dynamics="any"),
    Guidance("glideslope", path="glideslope.path", aims=True),
    Guidance("flyaround", path="flyaround.path", fault="flyaround.fault"),
    Guidance("natural_flyaround", burn="flyaround.natural_burn", needs_pulses=True),
    Guidance("hold", path="station.path"),
    Guidance("lambert", path="glideslope.path", burn="far_range.lambert_burn", aims=True, needs_pulses=True),
    Guidance("coelliptic", finish="far_range.coelliptic_finish"),
    Guidance("safety_ellipse", burn="safety_ellipse.burn", fault="safety_ellipse.fault", needs_pulses=True),
    Guidance("burn", burn=_CISLUNAR_BURN, dynamics="three_body"),
    Guidance("transfer", burn=_CISLUNAR_BURN, dynamics="three_body"),
    Guidance("correction", burn=_CISLUNAR_BURN, dynamics="three_body"),
    Guidance("plugin_path", path="plugin.path"),
    Guidance("plugin_burn", burn="plugin.burn", needs_pulses=True),
    Guidance("dock", path="docking.path", fault="docking.fault"),
)
