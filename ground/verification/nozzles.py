"""What a verdict says of nozzles: the forces that they cannot give, and the propellant."""

import math
from collections.abc import Iterator

from fsw.guidance.pointing import AT_PORT, AT_TARGET
from fsw.sequencer.steps import PATH_KINDS
from fsw.sequencer.validation import kind_of
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.propulsion import authority_of
from ground.verification.verdict import Failure, Verdict

LAYOUT, TANK = "thruster", "chaser.propellant_kg"
_OBLIQUE = 1.5  # the mean cost of a burn in any direction, on nozzles along three axes


def lacking_forces(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """A pulse can wait for a turn. Continuous control needs every force at any moment."""
    steady = [(n, row) for n, row in enumerate(plan.rows, 1) if row["kind"] in PATH_KINDS and not row["pulses"]]
    for number, row in steady[: int(scenario.flight.propulsion.burn_axis.any())]:
        axes = ", ".join(authority_of(scenario.file, scenario.world.nozzles).lacking_forces)
        keeps = "the target in view" if row["pointing"] in (AT_TARGET, AT_PORT) else "its attitude"
        advice = (
            "Add nozzles"
            if row["pointing"] == AT_PORT
            else "Give it pulses, for which the chaser turns, or add nozzles"
        )
        yield Failure(
            f"step {number} ({kind_of(row)}) must thrust sideways while it keeps {keeps}, and the nozzles give no "
            f"force along {axes} in body axes. {advice}",
            LAYOUT,
        )


def linear_propellant(scenario: Scenario, verdict: Verdict) -> float | None:
    """At 3 sigma. It leaves out what the attitude loop spends on noise."""
    if not (nozzles := scenario.world.nozzles).count:
        return None
    spread = (verdict.dv_3sigma_m_s - verdict.dv_nominal_m_s) * (
        1.0 if scenario.flight.propulsion.burn_axis.any() else _OBLIQUE
    )
    left = nozzles.mass - verdict.analysis.propellant_kg
    return float(nozzles.mass - left * math.exp(-spread / nozzles.exhaust_speed[: nozzles.count].min()))


def missed_propellant(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    tank, needed = scenario.file.chaser.propellant_kg, verdict.propellant_3sigma_kg
    if tank and needed is not None and not needed <= tank:
        waits = ", with the longest waits" * any(row["wait_for_go"] for row in verdict.plan.rows)
        yield Failure(f"it needs {needed:.4g} kg of propellant (3 sigma{waits}), and the chaser has {tank:g} kg", TANK)
