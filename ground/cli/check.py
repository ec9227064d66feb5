"""The command `check`."""

from ground.cli.options import (
    JsonOption,
    ScenarioArgument,
    SetOption,
)


def check(source: ScenarioArgument, settings: SetOption = None, as_json: JsonOption = False) -> int:
    """Validate a scenario, and print the initial state that it resolves to."""
    import math

    from fsw.astro.bodies import CONSTANTS, EARTH, TITLES
    from fsw.astro.cislunar_frames import moon_position
    from ground.cli.printing.terminal import out, print_json, vector_text, warn
    from ground.errors import InputError
    from ground.scenario.load import load_scenario
    from ground.scenario.orbits import is_halo
    from ground.scenario.propulsion import authority_of
    from ground.verification.nozzles import lacking_forces
    from ground.verification.verify import check_flyable

    scenario = load_scenario(source, settings or ())
    if scenario.file.step:
        check_flyable(scenario, scenario.plan)
    for failure in lacking_forces(scenario, scenario.plan):
        raise InputError(f"{scenario.source}: {failure}")
    orbits = scenario.orbits
    target, relative = orbits.target_gcrf, orbits.relative_ric
    warn(orbits.warnings)
    if as_json:
        print_json(
            {
                "name": scenario.name,
                "epoch_utc": orbits.epoch.utc_text(),
                "target_position_m": list(target.position),
                "target_velocity_m_s": list(target.velocity),
                "relative_position_m": list(relative.position),
                "relative_velocity_m_s": list(relative.velocity),
                "warnings": list(orbits.warnings),
            }
        )
        return 0
    if (system := scenario.flight.forces.earth_moon).on:
        orbit = f"three-body, {math.dist(target.position, moon_position(system, 0.0)) / 1e3:.0f} km from the Moon"
    else:
        p, e, _ = orbits.ellipse
        perigee, apogee = ((p / (1 + sign * e) - CONSTANTS[orbits.body].radius) / 1e3 for sign in (1, -1))
        orbit = f"{perigee:.1f} x {apogee:.1f} km, period {2 * math.pi / orbits.rate:.0f} s"
        if is_halo(scenario.file, target):
            orbit = f"a halo, {math.hypot(*target.position) / 1e3:.0f} km from the Moon"
        elif orbits.body != EARTH:
            orbit += f", about {TITLES[orbits.body]}"
    sensors = [name for name, sensor in scenario.file.sensors if sensor]
    lines = {
        "Epoch": orbits.epoch.utc_text(),
        "Target orbit": orbit,
        "Target, GCRF": f"{vector_text(target.position, 3)} m",
        "": f"{vector_text(target.velocity, 6)} m/s",
        "Chaser, RIC": f"{vector_text(relative.position, 3)} m",
        " ": f"{vector_text(relative.velocity, 6)} m/s",
        "Sensors": ", ".join(sensors) or "none",
        "Steps": str(len(scenario.file.step)),
    }
    if burns := orbits.path.burns:
        lines["Target burns"] = ", ".join(
            f"{math.hypot(*each.delta_v):.3g} m/s at {each.start_s:g} s" for each in burns
        )
    if count := int(scenario.world.nozzles.count):
        most = authority_of(scenario.file, scenario.world.nozzles)
        lines["Nozzles"] = f"{count}; the chaser turns for each burn" if any(most.burn_axis) else str(count)
        for title, figures in (("Force, N", most.forces), ("Torque, N m", most.torques)):
            lines[title] = ", ".join(f"{axis} {size:.3g}" for axis, size in figures.items())
    out.print(f"{scenario.name}: valid", style="bold")
    for title, line in lines.items():
        out.print(f"{title:14}{line}")
    return 0
