"""The schedule of a cislunar plan: when its corrections are, and what each pass tracks.

The inner loop is the full LinCov at a slower cycle, without the safety tree until a limit needs it.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fsw.cycle import FLYING, start_table
from fsw.sequencer.sequence import cycle_time
from ground.errors import InputError
from ground.lincov.nominal import NominalFlight, start_nominal
from ground.planner.coarse import Assessment, assessed, slowed
from ground.safety.bodies import start_passages
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.scenario.schema import ScenarioFile
from ground.scenario.steps import AnyStep, Burn, Coast, Correction, Transfer
from ground.verification.validity import three_sigma
from ground.verification.verify import check_flyable
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import code
from telemetry_defs.records import copy_of

_SLOWEST_CYCLE_S = 1800.0
_MOST_CYCLES = 20_000
_Tracking = Burn | Transfer | Correction | Coast


class Schedule(NamedTuple):
    starts: tuple[int, ...]  # of each step and, last, the end; in cycles of the inner loop
    tracks: tuple[str, ...]


class Outcome(NamedTuple):
    dv_spread: float  # m/s: the 3-sigma delta-v less the nominal
    dv_3sigma: float
    dispersion: float  # m, 3 sigma, at the end
    clearance: float  # m, of the safety ellipsoid from the Earth and the Moon


def _tracks(file: ScenarioFile) -> tuple[str, ...]:
    if not (opnav := file.sensors.opnav):
        return ("none",)
    return ("all",) if opnav.cameras > 1 else ("earth", "moon", *["target"] * bool(file.sensors.camera))


class ScheduleProblem:
    """Only the corrections move. Each stays between the two other steps that it lies between."""

    def __init__(self, scenario: Scenario) -> None:
        file, self._steps = scenario.file, scenario.file.step
        if scenario.departure:
            raise InputError("--at: a cislunar schedule is planned from the start. Edit it, and use `verify --at`")
        self.scenario, self.choices = scenario, _tracks(file)
        self.movable = [index for index, step in enumerate(self._steps) if isinstance(step, Correction)]
        self.tracking = [index for index, step in enumerate(self._steps) if isinstance(step, _Tracking)]
        if not self.movable:
            raise InputError(
                f"{scenario.source}: on three-body dynamics `plan` moves the scenario's correction steps, and it has "
                "none. `proxops design translunar` writes them"
            )
        given = [getattr(step, "track", "none") for step in self._steps]
        tracks = tuple(track if track in self.choices else self.choices[0] for track in given)
        durations = [getattr(step, "duration_s", 0.0) for step in self._steps]
        plan = self._plan(durations, tracks)
        check_flyable(scenario, plan)

        starts_s = [cycle_time(time_s, file.fsw.rate_hz) for time_s in itertools.accumulate(durations, initial=0.0)]
        cycles = np.rint(np.multiply(starts_s, file.fsw.rate_hz)).astype(int)
        passes = [[step.pass_s, step.quiet_s] for step in self._steps if isinstance(step, _Tracking)]
        edges = np.rint(np.ravel(passes) * file.fsw.rate_hz).astype(int)
        whole = int(np.gcd.reduce(np.r_[np.delete(cycles, self.movable), edges]))
        most = max(math.floor(_SLOWEST_CYCLE_S * file.fsw.rate_hz + 1e-6), 1)
        factor = max(each for each in range(1, min(most, whole) + 1) if whole % each == 0)
        if cycles[-1] // factor > _MOST_CYCLES:
            raise InputError(
                f"{scenario.source}: it is too long to search. Round its passes and fixed steps to minutes"
            )
        self.cycle_s = factor / file.fsw.rate_hz
        self.spacing = max(math.ceil((file.requirements.burn_spacing_s or 0.0) / self.cycle_s - 1e-6), 1)
        self.first = self.repaired(Schedule(tuple(np.rint(cycles / factor).astype(int).tolist()), tracks))
        if any(min(np.diff(self.first.starts[index - 1 : index + 2])) < self.spacing for index in self.movable):
            raise InputError(f"{scenario.source}: requirements.burn_spacing_s leaves no room for every correction")

        self._slow = slowed(scenario, factor)
        self._world, self._flight = self._slow.world, self._slow.flight
        self._rows = plan.rows
        self._start = start_nominal(self._flight, self._world, file.thrusters.proportional_to == "commanded", True)
        self._start.follower.passages = start_passages(file.requirements.safety_sigma)
        start_table(self._start.flight, len(self._steps))

    def phase(self, index: int) -> tuple[int, int]:
        """The starts of the two fixed steps between which that correction lies."""
        fixed = [each for each in range(len(self.first.starts)) if each not in self.movable]
        before, after = max(n for n in fixed if n < index), min(n for n in fixed if n > index)
        return self.first.starts[before], self.first.starts[after]

    def repaired(self, schedule: Schedule, held: int = -1) -> Schedule:
        """With the corrections in order and apart. The one at `held` pushes its neighbours, as far as they can go."""
        starts = list(schedule.starts)
        for index in (each for each in reversed(self.movable) if each < held):
            starts[index] = min(starts[index], starts[index + 1] - self.spacing)
        for index in self.movable:
            starts[index] = max(starts[index], starts[index - 1] + self.spacing)
        for index in reversed(self.movable):
            starts[index] = min(starts[index], starts[index + 1] - self.spacing)
        return schedule._replace(starts=tuple(starts))

    def _plan(self, durations: list[float], tracks: tuple[str, ...]) -> Plan:
        steps: list[AnyStep] = []
        for step, duration_s, track in zip(self._steps, durations, tracks, strict=True):
            changes = {"duration_s": round(duration_s, 6), "track": track}
            steps.append(step.model_copy(update=changes) if isinstance(step, _Tracking) else step)
        return Plan(self.scenario.source, steps)

    def plan(self, schedule: Schedule) -> Plan:
        durations = (np.diff(schedule.starts) * self.cycle_s).tolist()
        tracks = (
            track if duration_s > getattr(step, "quiet_s", math.inf) + 1e-6 else "none"
            for step, duration_s, track in zip(self._steps, durations, schedule.tracks, strict=True)
        )
        return self._plan(durations, tuple(tracks))

    def assessment(self, schedule: Schedule) -> Assessment:
        """Against every limit, which takes several times as long as an outcome."""
        return assessed(self._slow, self.plan(schedule))

    def outcome(self, schedule: Schedule) -> Outcome:
        """Not finite where the nominal aborts, or a burn cannot be found."""
        rows: list[Message] = [
            row | {"duration_s": (end - start) * self.cycle_s, "track": code("track", track)}
            for row, start, end, track in zip(
                self._rows, schedule.starts, schedule.starts[1:], schedule.tracks, strict=False
            )
        ]
        run = copy_of(self._start)
        flight = NominalFlight(run, self._flight, self._world, rows)
        while run.flight.mode == FLYING:
            flight.fly_on()
        steps, passages = flight.steps, run.follower.passages
        spread = 3.0 * float(steps["delta_v_spread"].sum())
        if steps["miss"].any() or not steps[-1].end.reached:
            spread = math.nan
        clearance = float(min(passages.earth.clearance, passages.moon.clearance))
        return Outcome(spread, spread + float(steps["delta_v"].sum()), three_sigma(steps[-1].end.dispersion), clearance)
