"""Flies a batch of runs: the flight cycle and the simulator's step of `proxops run`, fused in one compiled loop."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from fsw.astro.kernel import bind, kernel, source_hash
from fsw.astro.scratch import scratch_matrix
from fsw.astro.vectors import Motion, is_finite, motion, store, vec
from fsw.cycle import COMPLETE, FLYING, FlightState, flight_cycle, initial_state, start_table
from fsw.navigation.core import REJECTED
from fsw.navigation.estimate import relative_covariance
from fsw.navigation.filter import SENSOR_COUNT, update_of
from fsw.parameters import FlightParameters
from fsw.sequencer.steps import Table
from fsw.sequencer.tables import table_of
from ground.lincov.findings import Moments
from ground.lincov.timeline import BurnCounter, Slots, Timeline, burn_owner, burn_slot, moment_slot
from ground.montecarlo.tally import (
    ABORTED,
    COLLISION,
    COMPLETED,
    FAILED,
    BurnTallies,
    MomentTallies,
    RunResult,
    Tally,
    add_burn,
    add_consistency,
    add_moment,
)
from ground.operations.workers import give_up_if_stopped
from ground.safety.zones import Zones, first_broken
from sim.faults import Outages, outage_table
from sim.parameters import TruthParameters
from sim.step import TruthState, seeded_truth, start_truth, step_truth
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket
from telemetry_defs.records import Record, raw_bytes

_CYCLES_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Job:
    """All that a worker on any machine needs."""

    code: str  # hash of the source that flies it
    flight: dict[str, Any]
    world: dict[str, Any]
    faults: list[dict[str, Any]]
    rows: list[Message]
    zones: Zones
    seed: int
    nominal_ends: Moments
    nominal_moments: Moments


@dataclass
class Batch:
    tally: Tally
    runs: NDArray[Any]  # of RunResult


class _Run(Record):
    flight: FlightState
    truth: TruthState
    sensors: SensorPacket
    actuators: ActuatorPacket
    telemetry: NavigationPacket
    report: TruthPacket
    burn_counter: BurnCounter
    result: RunResult


def code_hash() -> str:
    return source_hash(__name__)


@kernel
def fly_cycles(
    run: _Run,
    parameters: FlightParameters,
    world: TruthParameters,
    table: Table,
    faults: Outages,
    zones: Zones,
    slots: Slots,
    nominal_ends: Moments,
    nominal_moments: Moments,
    ends: MomentTallies,
    moments: MomentTallies,
    burns: BurnTallies,
) -> bool:
    """Fly on for a while. True once the flight is over."""
    state, sequence, report, result = run.flight, run.flight.sequence, run.report, run.result
    if result.cycles == 0:
        start_truth(run.truth, world, faults, run.sensors)
    for _ in range(_CYCLES_AT_A_TIME):
        before = motion(run.truth.relative_ric)
        if not is_finite(before.position + before.velocity):
            result.outcome = FAILED
            return True
        eventful = flight_cycle(state, parameters, table, run.sensors, run.actuators, run.telemetry)
        step_truth(run.truth, world, faults, run.actuators, report, run.sensors)
        result.cycles += 1
        store(result.final_position, before.position)
        result.min_range, result.delta_v = report.min_range_m, report.delta_v_total_m_s
        if state.mode != FLYING and state.mode != COMPLETE:
            result.outcome = ABORTED
            return True

        if eventful:
            for sensor in range(SENSOR_COUNT):
                result.rejected += update_of(state.estimate, sensor).status == REJECTED
            for index in range(max(sequence.first_step, 0), sequence.step):
                nominal, error = nominal_ends[index], before - motion(state.steered_from)
                add_moment(ends[index], before - motion(nominal.truth), error, report.time_s - nominal.time)
        after = Motion(before.position, vec(report.velocity_m_s))
        if len(zones) and not result.broken_zone:
            onward = vec(run.truth.relative_ric) if state.mode == FLYING else after.position
            result.broken_zone = first_broken(zones, min(sequence.step, sequence.step_count - 1), after, onward) + 1
        slot = burn_slot(slots, run.burn_counter, burn_owner(sequence, table)) if run.actuators.burn else -1
        if slot >= 0:
            add_burn(burns[slot], after.velocity - before.velocity)
        moment = moment_slot(slots, sequence, world.rate_hz)
        if moment >= 0:
            nominal, error = nominal_moments[moment], after - motion(state.estimate.relative_ric)
            add_moment(moments[moment], after - motion(nominal.truth), error, report.time_s - nominal.time)
            covariance = scratch_matrix(6, 6)
            relative_covariance(state.estimate, covariance)
            add_consistency(moments[moment], covariance, error)

        if result.min_range < world.collision_range or state.mode == COMPLETE:
            result.outcome = COLLISION if result.min_range < world.collision_range else COMPLETED
            return True
    return False


def empty_batch(job: Job, runs: range) -> Batch:
    """One in which every run has failed."""
    timeline = Timeline.of(table_of(job.rows), job.flight["rate_hz"])
    results = RunResult.array(len(runs))
    results["run"] = runs
    return Batch(Tally.empty(len(job.rows), timeline.moment_count, timeline.burn_count), results)


def fly_batch(job: Job, runs: range) -> Batch:
    parameters, world = FlightParameters.new(**job.flight), TruthParameters.new(**job.world)
    table, batch = table_of(job.rows), empty_batch(job, runs)
    run = _Run.new(flight=initial_state(parameters))
    start_table(run.flight, len(table))
    memory = raw_bytes(run)
    fresh = memory.copy()
    fixed = (
        parameters,
        world,
        table,
        outage_table(job.faults),
        job.zones.copy(),
        Timeline.of(table, parameters.rate_hz).slots,
    )
    fly = bind(
        fly_cycles, run, *fixed, job.nominal_ends.copy(), job.nominal_moments.copy(), *vars(batch.tally).values()
    )
    for index, number in enumerate(runs):
        memory[:] = fresh
        run.truth, run.result.run = seeded_truth(job.seed, number), number
        while not fly():
            give_up_if_stopped()
        batch.runs[index] = run.result
    return batch
