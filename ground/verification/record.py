"""The record that ties a verdict to its plan, its parameters and its start."""

from dataclasses import replace

import numpy as np

from fsw.sequencer.certificate import MOST_PARTS
from fsw.sequencer.images import naming
from fsw.sequencer.validation import record_hash, table_hash
from ground.errors import InputError
from ground.scenario.load import Scenario
from ground.verification.plugins import parts_of
from ground.verification.requirements import RESULTS
from ground.verification.verdict import Verdict
from telemetry_defs import VERSION
from telemetry_defs.codec import Message


def recorded(scenario: Scenario, verdict: Verdict) -> Verdict:
    """With the record in its plan, if it is verified."""
    return replace(
        verdict, plan=replace(verdict.plan, verification=_record(scenario, verdict) if verdict.verified else {})
    )


def _record(scenario: Scenario, verdict: Verdict) -> Message:
    start, departure = scenario.flight.start, scenario.departure
    state, sigma = start.relative_ric, np.r_[start.position_sigma, start.velocity_sigma]
    if departure:  # the flight software checks the estimate of the cycle before
        moment = departure.run.last
        state, sigma = moment.estimate, np.sqrt(np.abs([moment.dispersion, moment.navigation_error])).sum(0).diagonal()
        sigma = sigma + np.repeat([0.0, scenario.flight.actuators.min_delta_v], 3)
    record = {
        "verified": True,
        "version": VERSION,
        "table_hash": table_hash(verdict.plan.rows),
        **naming(scenario.flight),
        "start_time_s": departure.time_s if departure else 0.0,
        "position_m": state[:3].tolist(),
        "velocity_m_s": state[3:].tolist(),
        "position_sigma_m": sigma[:3].tolist(),
        "velocity_sigma_m_s": sigma[3:].tolist(),
        **{key: getattr(verdict, key) for key in RESULTS},
        "basis": verdict.basis,
        "flights": verdict.flights,
    }
    if len(parts := parts_of(scenario, verdict.plan)) > MOST_PARTS:
        raise InputError(
            f"{verdict.plan.source}: a plan rests on at most {MOST_PARTS} parts of plug-ins, not {len(parts)}"
        )
    if parts:
        record["plugins"] = [part.need for part in parts]
    tube = {"tube": verdict.analysis.tube}
    return record | {"record_hash": record_hash(record | tube)} | tube
