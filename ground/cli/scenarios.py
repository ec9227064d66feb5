"""The commands that fly nothing: examples, check and verify."""

from pathlib import Path
from typing import Annotated

import typer

from ground.cli.options import (
    DEFAULT_FLIGHT,
    AtOption,
    FlightOption,
    HostOption,
    JsonOption,
    KeysOption,
    PlanOption,
    PortOption,
    ScenarioArgument,
    SetOption,
    joined,
)


def examples(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> int:
    """List the examples, or print one to start from."""
    import tomllib

    from ground.errors import InputError
    from ground.examples import example_names, example_path
    from ground.scenario.tables import suggest

    texts = {example: example_path(example).read_text(encoding="utf-8") for example in example_names()}
    if name is None:
        for example, text in texts.items():
            print(f"{example:20}{tomllib.loads(text)['name']}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"there is no example '{name}'. {suggest(name, texts)}")
    return 0


def check(source: ScenarioArgument, settings: SetOption = None, as_json: JsonOption = False) -> int:
    """Validate a scenario, and print the initial state that it resolves to."""
    import math

    from fsw.astro.cislunar_frames import moon_position
    from fsw.astro.earth import RADIUS
    from fsw.astro.kepler import mean_motion, osculating_ellipse
    from ground.cli.terminal import out, print_json, vector_text, warn
    from ground.scenario.load import load_scenario
    from ground.verification.verify import check_flyable

    scenario = load_scenario(source, settings or ())
    if scenario.file.step:
        check_flyable(scenario, scenario.plan)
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
        p, e, _ = ellipse = osculating_ellipse(target)
        perigee, apogee = ((p / (1 + sign * e) - RADIUS) / 1e3 for sign in (1, -1))
        orbit = f"{perigee:.1f} x {apogee:.1f} km, period {2 * math.pi / mean_motion(ellipse):.0f} s"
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
    out.print(f"{scenario.name}: valid", style="bold")
    for title, line in lines.items():
        out.print(f"{title:14}{line}")
    return 0


def verify(
    source: ScenarioArgument,
    plan_path: PlanOption = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the plan here if it verifies.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    at: AtOption = None,
    flight: FlightOption = DEFAULT_FLIGHT,
    port: PortOption = None,
    host: HostOption = None,
    keys: KeysOption = None,
) -> int:
    """Hold a plan against its requirements, by linear covariance analysis."""
    from ground.cli.terminal import aside, print_json
    from ground.cli.verdicts import print_verdict, verify_with_progress
    from ground.scenario.load import load_scenario
    from ground.scenario.plan import check_plan_path, read_plan, write_plan

    if output:
        check_plan_path(output)
    scenario = load_scenario(source, settings or ())
    plan = read_plan(plan_path) if plan_path else scenario.plan
    if at is not None:
        from ground.cli.departures import from_flight

        scenario = from_flight(scenario, at, joined(flight, port, host, None, keys))
    verdict = verify_with_progress(scenario, plan)
    if output and verdict.verified:
        write_plan(verdict.plan, output)
    if as_json:
        print_json(verdict.as_json())
    else:
        print_verdict(scenario, verdict)
    if output:
        aside.print(f"Wrote {output}" if verdict.verified else f"{output} was not written: the plan is not verified")
    return 0 if verdict.verified else 1
