"""For which scenarios the planner's reduced LinCov is the whole LinCov.

The list is of the keys that it has, or that change no result. So a new key sends a search to the full LinCov.
"""

from collections.abc import Iterator

from pydantic import BaseModel

from ground.scenario.load import Scenario
from telemetry_defs.declarations import Markov
from telemetry_defs.dictionary.sensors import FIELD_OF_VIEW, MAX_RANGE
from telemetry_defs.suite import keys_of

_OF_EITHER = "file object mass_kg drag_area_m2 drag_coefficient inertia_kg_m2 centre_of_pressure_m radius_m"
_KNOWN = {
    "": "format name sigma_level plugins step fault design controllers filters",
    "target.": f"{_OF_EITHER} mean_motion_rad_s elements epoch",
    "chaser.": f"{_OF_EITHER} position_m velocity_m_s relative_elements position_error_m velocity_error_m_s covariance",
    "environment.": "central_body zonal_degree true_pole drag gravity_gradient accel_noise_m_s_sqrt_s sun_direction",
    "fsw.": "rate_hz cycle_s translation_frequency_rad_s attitude_frequency_rad_s damping_ratio max_range_m "
    "max_speed_m_s start_sigma",
    "thrusters.": "proportional_noise noise_m_s proportional_to budget_m_s",
    "requirements.": "final_dispersion_3sigma_m final_velocity_dispersion_3sigma_m_s dv_3sigma_m_s "
    "dv_dispersion_3sigma_m_s keep_out_radius_m safety_sigma drift_horizon_s drift_interval_s burn_spacing_s zone",
    "goal.": "position_m velocity_m_s time_s burns earliest_time_s min_spacing_s max_leg_s max_burn_m_s "
    "dispersion_3sigma_m free",
    "protection.": "enabled hold_limit_s retreat_s refuge",
}
_MOST_NAMED = 3


def _known(scenario: Scenario) -> set[str]:
    known = {table + name for table, names in _KNOWN.items() for name in names.split()}
    is_linear, model = scenario.world.environment.linear, scenario.file.fsw.model
    known |= {"environment.dynamics"} if is_linear else set()
    if model == "nonlinear" or (is_linear and (model == "th" or scenario.orbits.ellipse.eccentricity < 1e-6)):
        known.add("fsw.model")
    for sensor in (each.declared for each in scenario.file.sensors.fitted()):
        if not (sensor.needs or sensor.integrates):
            names = {key.name for key in (*keys_of(sensor), MAX_RANGE) if not isinstance(key, Markov)}
            known |= {f"sensors.{sensor.name}.{name}" for name in names - {FIELD_OF_VIEW.name}}
    return known


def _unknown(table: BaseModel, prefix: str, known: set[str]) -> Iterator[str]:
    for name, value in table:
        key, field = prefix + name, type(table).model_fields.get(name)
        if key in known or (field and value == field.default):
            continue
        if isinstance(value, BaseModel) and any(each.startswith(f"{key}.") for each in known):
            yield from _unknown(value, f"{key}.", known)
        elif key == "sensors":
            yield from (f"sensors.{name}" for name, fitted in value if fitted)
        else:
            yield key


def lacking(scenario: Scenario) -> list[str]:
    """The keys of which the reduced form has no model, or only a rough one."""
    burns = ["target.file"] * bool(scenario.orbits.path.burns and not scenario.file.target.burn)
    return [*_unknown(scenario.file, "", _known(scenario)), *burns, *["--at"] * bool(scenario.departure)]


def in_words(keys: list[str]) -> str:
    more = f" and {len(keys) - _MOST_NAMED} more keys" * (len(keys) > _MOST_NAMED)
    return f"the reduced form leaves out {', '.join(keys[:_MOST_NAMED])}{more}"
