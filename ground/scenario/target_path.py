"""What the target does besides coasting: its burns, and following its file."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from fsw.astro.listed_burns import AXES, MAX_BURNS, SHORTEST_S
from fsw.astro.vectors import X_AXIS, ZERO, Motion, motion, vec
from fsw.kernels.held import array_held, hold
from fsw.plugins.registry import short_hash
from ground.errors import InputError
from ground.files.text import content_hash
from ground.scenario.schema import ScenarioFile
from sim.dynamics.translation import LONGEST_STEP_S, NO_PUSH, NOMINAL_DRAG, Pair, Push, coast_from, coast_smoothly
from sim.parameters import TruthParameters
from telemetry_defs.records import Floats, as_dict, digest

if TYPE_CHECKING:
    from ground.files.orbit_files import OrbitState

_Part = TypeVar("_Part")
LOOKAHEAD_S = 31 * 86400.0  # for burns in a file
_LEAST_FOLLOWED_S = 6 * 3600.0
_SHORTEST_INTERVAL_S, _SETTLED_M, _MOST_PASSES = 1.0, 1e-5, 30


class Burn(NamedTuple):
    start_s: float
    duration_s: float
    delta_v: tuple[float, ...]
    axes: str
    announced: bool
    origin: str  # in words; empty if the scenario lists it


class TargetPath(NamedTuple):
    burns: tuple[Burn, ...] = ()
    known_s: float = math.inf  # until when those are all
    fault: str = ""  # why no later ones are taken
    covers_s: float = math.inf  # the table in its file
    times: Floats = np.zeros(0)  # of the states that it follows
    states: Floats = np.zeros((0, 6))
    source: int = 0  # a hash of their file


def own_span(file: ScenarioFile) -> float:
    """Of the scenario's own steps, or its goal."""
    steps = [*file.step, *(file.goal.then if file.goal else ())]
    plan_s: float = sum(step.row()["duration_s"] for step in steps)
    if goal := file.goal:
        plan_s += (goal.time_s or 0.0) + sum(high for key, (_, high) in goal.free.items() if key.endswith("duration_s"))
    return plan_s


def _as_far_as_readable(part: Callable[[float], _Part], span_s: float) -> tuple[_Part, float, str]:
    """That part of a file, the time up to which it is sound, and the fault there. Only a plan that gets there fails."""
    try:
        return part(span_s), span_s, ""
    except InputError as error:
        sound_s, fault = 0.0, str(error)
    while span_s - sound_s > 1.0:
        try:
            part(middle_s := 0.5 * (sound_s + span_s))
            sound_s = middle_s
        except InputError as error:
            span_s, fault = middle_s, str(error)
    return part(sound_s), sound_s, fault


def path_of(file: ScenarioFile, read: "OrbitState | None", folder: Path) -> TargetPath:
    target, told = file.target, file.target.announces_burns
    burns = [
        Burn(
            each.time_s,
            each.duration_s,
            tuple(each.delta_v_m_s),
            "ric",
            told if each.announced is None else each.announced,
            "",
        )
        for each in target.burn
    ]
    found, known_s, fault = _as_far_as_readable(read.burns_of, LOOKAHEAD_S) if read else ((), math.inf, "")
    known_s = known_s if fault or found or (read and read.covers_s > LOOKAHEAD_S) else math.inf
    for each in found:
        origin = "a jump in target.file" if each.inferred else "a manoeuvre in target.file"
        timing = round(each.start_s, 3), round(each.duration_s, 3)
        burns.append(Burn(*timing, tuple(np.round(each.delta_v, 6).tolist()), each.axes, told, origin))
    burns.sort()
    if len(burns) > MAX_BURNS:
        known_s, fault = burns[MAX_BURNS].start_s, f"It may make at most {MAX_BURNS} burns"
    path = TargetPath(tuple(burns[:MAX_BURNS]), known_s, fault, read.covers_s if read and read.track_of else math.inf)
    if not (target.follows_file and read):
        return path
    if read.track_of is None:
        raise InputError("it holds no table of states to follow. Give an ephemeris, or remove target.follows_file")
    followed_s = min(max(2.0 * own_span(file) + file.requirements.drift_horizon_s, _LEAST_FOLLOWED_S), read.covers_s)
    segments, followed_s, _ = _as_far_as_readable(read.track_of, followed_s)
    times, states = map(np.concatenate, zip(*segments, strict=True))
    end, content = np.searchsorted(times, followed_s) + 1, content_hash(folder / str(target.file))
    return path._replace(times=times[:end], states=states[:end], source=short_hash(content))


def listed(burns: Sequence[Burn], error: float) -> dict[str, Any]:
    """As a record of `ListedBurns` takes them."""
    rows = np.zeros((MAX_BURNS, 7))
    for row, burn in zip(rows, burns, strict=False):
        row[:] = burn.start_s, max(burn.duration_s, SHORTEST_S), *burn.delta_v, AXES.index(burn.axes), error
    columns = {"start": rows[:, 0], "duration": rows[:, 1], "delta_v": rows[:, 2:5], "axes": rows[:, 5]}
    return {"count": len(burns), "error": rows[:, 6], **columns}


def _push_onto(world: TruthParameters, start: Motion, time: float, span: float, aim: Floats) -> tuple[Push, Motion]:
    """The acceleration that takes the target to `aim` in that span, and the state that it then has."""
    pair, push = Pair(start, Motion(X_AXIS, ZERO)), NO_PUSH

    def flown() -> Floats:
        return np.ravel(coast_smoothly(world, pair, time, span, LONGEST_STEP_S, NOMINAL_DRAG, push).target)

    end, by_burns = flown(), np.zeros(6)
    if world.target_burns.count:
        by_burns = np.ravel(coast_from(world, pair, time, span, LONGEST_STEP_S, NOMINAL_DRAG).target) - end
    for _ in range(_MOST_PASSES):
        short, slow = np.split(aim - by_burns - end, 2)
        if np.abs(np.r_[short, slow * span]).max() < _SETTLED_M:
            return push, motion(end + by_burns)
        more, jerk = (6.0 * short / span - 2.0 * slow) / span, (6.0 * slow - 12.0 * short / span) / span**2
        push = Push(push.start + vec(more), push.jerk + vec(jerk))
        end = flown()
    raise InputError(
        f"target.follows_file: the states at {time:g} and {time + span:g} s are too far apart to follow. "
        "Give a file with shorter steps"
    )


def follow(world: TruthParameters, path: TargetPath) -> None:
    """Give the world its track: between each two states, the steadily changing acceleration that joins them."""
    key = short_hash(f"{path.source} {len(path.times)} {digest(as_dict(world))}")
    if array_held(key) is None:
        state, time, rows = motion(world.start.target_gcrf), 0.0, []
        for later, aim in zip(path.times.tolist(), path.states, strict=True):
            if later >= time + _SHORTEST_INTERVAL_S:
                push, state = _push_onto(world, state, time, later - time, aim)
                rows.append([time, *push.start, *push.jerk])
                time = later
        hold(key, np.array([*rows, [time, *ZERO, *ZERO]]))
    world.environment.track.table, world.environment.track.source = key, path.source
