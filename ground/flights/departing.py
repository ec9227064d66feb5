"""Brings a run to the start of a plan that departs from a flight under way."""

import math
from dataclasses import replace

import numpy as np

from fsw.astro.frames import gcrf_to_ric
from fsw.astro.rotations import compose, quaternion, store_quaternion, turn
from fsw.astro.vectors import motion, vec_at
from fsw.cycle import FLYING, start_table
from fsw.navigation.layout import ATTITUDE
from fsw.navigation.state import Estimate
from fsw.sequencer.tables import table_of
from ground.flights.flyer import Flyer, Job, finish
from ground.lincov.findings import Moment
from ground.lincov.nominal import LeadIn
from ground.lincov.timeline import Timeline
from sim.faults import outage_table
from sim.step import TruthState, start_truth, step_truth
from telemetry_defs.dictionary.sensors import AIR, ENGINES
from telemetry_defs.records import Floats, as_dict, at_path, copy_of
from telemetry_defs.suite import SOURCES

_KEPT = ("cycle", "target_gcrf", "relative_ric")


def _drawn_error(estimate: Estimate, seed: int, run: int) -> Floats:
    count = int(estimate.state_count)
    covariance = estimate.covariance[:count, :count]
    sigmas = np.sqrt(np.abs(covariance.diagonal())) + 1e-300
    variances, axes = np.linalg.eigh(covariance / sigmas / sigmas[:, None])
    root = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
    return np.asarray(sigmas * (root @ np.random.default_rng([seed, run]).normal(size=count)))


def _move_off(truth: TruthState, estimate: Estimate, error: Floats) -> None:
    """Truth is the estimate plus its error. A bias without a state keeps its own draw."""
    blocks = estimate.blocks
    if blocks.inertial:
        truth.target_gcrf += error[blocks.target : blocks.target + 6]
        truth.relative_ric = np.ravel(gcrf_to_ric(motion(truth.target_gcrf), motion(estimate.chaser_gcrf + error[:6])))
    else:
        truth.relative_ric += error[:6]
    if blocks.has_attitude:
        store_quaternion(truth.chaser.attitude, compose(quaternion(estimate.attitude), turn(vec_at(error, ATTITUDE))))
    if blocks.spin:
        turned = compose(quaternion(estimate.target_attitude), turn(vec_at(error, blocks.spin)))
        store_quaternion(truth.target.attitude, turned)
        truth.target.rate += error[blocks.spin + 3 : blocks.spin + 6]
    for source, first in zip(SOURCES, blocks.first.tolist(), strict=True):
        if first:
            bias = at_path(truth if source.owner in (*ENGINES, AIR) else truth.sensors, source.draw)
            bias.value[: source.size] = (
                getattr(estimate, source.field)[: source.size] + error[first : first + source.size]
            )


class Departer:
    """The lead-in is flown as LinCov follows it: without the monitors, and from truth drawn about the estimate."""

    def __init__(self, job: Job, lead_in: LeadIn, start_s: float, scale: float) -> None:
        flight = as_dict(lead_in.steering, ("protection",)) | {"actuators": job.flight["actuators"]}
        moments = Timeline.of(table_of(lead_in.rows), flight["rate_hz"]).moment_count
        own = replace(job, nominal_ends=Moment.array(len(lead_in.rows)), nominal_moments=Moment.array(moments))
        self._flyer = Flyer(replace(own, flight=flight, rows=lead_in.rows, zones=job.zones[:0], tube=[]))
        self._job, self._lead_in, self._start_s, self._scale = job, lead_in, start_s, scale

    def start(self, flyer: Flyer, number: int) -> None:
        self._flyer.start(number)
        run, world, (state, nominal, actuators, *_) = self._flyer.run, self._flyer.world, self._lead_in
        start_truth(run.truth, world, no_faults := outage_table([]), run.sensors)
        for name in _KEPT:
            setattr(run.truth, name, getattr(nominal, name))
        for body, known in ((run.truth.chaser, nominal.chaser), (run.truth.target, nominal.target)):
            body.attitude, body.rate = known.attitude, known.rate
        run.truth.nozzles.spent = nominal.nozzles.spent
        _move_off(run.truth, state.estimate, self._scale * _drawn_error(state.estimate, self._job.seed, number))
        run.flight, run.actuators, run.under_way, run.stop_time = state, actuators, True, self._start_s
        step_truth(run.truth, world, no_faults, run.actuators, run.report, run.sensors)
        finish(self._flyer)

        flyer.start(number)
        onward = flyer.run
        gates = copy_of(onward.flight.gates)
        onward.flight, onward.truth, onward.sensors, onward.under_way = run.flight, run.truth, run.sensors, True
        onward.truth.delta_v_total, onward.truth.min_range, onward.flight.gates = 0.0, math.inf, gates
        onward.truth.mating.outside_range = math.inf
        if onward.flight.mode == FLYING:
            onward.flight.awaits_table = False
            start_table(onward.flight, len(self._job.rows), self._job.tube)
