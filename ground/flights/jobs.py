"""Makes the job that flies a plan."""

from ground.flights.flyer import Job, code_hash
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.truth import outages
from sim.tables import packed_tables
from telemetry_defs.records import as_dict


def job_for(scenario: Scenario, plan: Plan, analysis: Analysis, seed: int) -> Job:
    """A plan that is not verified could never be uploaded. It is flown to be studied, with the monitors off."""
    return Job(
        code_hash(),
        as_dict(scenario.flight, without=() if plan.verification else ("protection",)),
        as_dict(scenario.world),
        outages(scenario.file),
        plan.rows,
        scenario.file.requirements.zones(len(plan.steps)),
        seed,
        analysis.steps["end"].copy(),
        analysis.moments,
        plan.verification.get("tube", []),
        scenario.file.requirements.drift_horizon_s,
        packed_tables(scenario.world),
    )
