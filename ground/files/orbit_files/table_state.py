"""The state, the covariance, the burns and the track that an object's tables give from an epoch on."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.covariance import carried
from ground.files.orbit_files.inferred_burns import burns_in
from ground.files.orbit_files.reference_frames import to_gcrf
from ground.files.orbit_files.state import Array, Burn, OrbitState, Propagator
from ground.files.orbit_files.table import Table, Unusable
from ground.files.orbit_files.timeline import END_TOLERANCE, Span, arcs_of, covers, interpolated, lay_out, usable

# Estimated interpolation errors [m] above which the user is warned, and refused.
_NOTABLE_ERROR, _UNUSABLE_ERROR = 1.0, 1000.0
_NOTABLE_VELOCITY_ERROR = 1e-3  # m/s
_MOST_SPANS_LISTED = 4


def state_in(tables: Sequence[Table | Unusable], epoch: Epoch | None, propagate: Propagator, centre: str) -> OrbitState:
    spans = lay_out(tables)
    if not (sound := [span for span in spans if isinstance(span.table, Table)]):
        usable(spans[0])
    when = epoch or sound[0].start
    covering = [index for index, span in enumerate(spans) if covers(span, when)]
    if not covering:
        raise InputError(
            f"{when.utc_text()} is outside the ephemeris, which covers {_listed(sound)}. "
            "Choose an epoch inside, or use a file that covers this one."
        )
    # Segments meet at manoeuvres. A flight that starts there follows the later one.
    ahead = spans[covering[-1] :]
    table = usable(ahead[0])
    own, error = interpolated(table, when)
    vector, frame_warnings = to_gcrf(own, table.frame, when, table.frame_epoch)
    warnings = _accuracy_warnings(table, when, error) + table.warnings + frame_warnings
    warnings += _conflicts(tables, table, when, vector)
    causes = [cause for _, cause in table.faults] + [each.cause for each in tables if isinstance(each, Unusable)]
    warnings += tuple(f"a part of it is left out: {cause}" for cause in causes[:1])
    state = OrbitState(when, vector[:3], vector[3:], table.name, warnings)
    last = next((index for index, span in enumerate(ahead) if isinstance(span.table, Unusable)), len(ahead)) - 1

    def burns(seconds: float) -> tuple[Burn, ...]:
        found = burns_in(arcs_of(ahead, when, seconds), vector, when, propagate, centre)
        return tuple(burn for burn in found if burn.start_s <= seconds)

    def track(seconds: float) -> list[tuple[Array, Array]]:
        if (length := ahead[-1].stop.seconds_since(when)) + END_TOLERANCE < seconds:
            raise InputError(
                f"the ephemeris ends at {ahead[-1].stop.utc_text()}, {length:g} s after the epoch, and {seconds:g} s "
                "are needed. Choose an earlier epoch, or use a longer file."
            )
        return [(arc.times, arc.states) for arc in arcs_of(ahead, when, seconds)]

    nearest = table.covariance_near
    return dataclasses.replace(
        state,
        covariance_of=(lambda: carried(nearest(when), state, propagate, centre)) if nearest else None,
        burns_of=burns,
        track_of=track,
        covers_s=max(ahead[last].stop.seconds_since(when), 0.0),
    )


def _listed(spans: list[Span]) -> str:
    texts = [f"{span.start.utc_text()} to {span.stop.utc_text()}" for span in spans]
    if len(texts) > _MOST_SPANS_LISTED:
        texts[_MOST_SPANS_LISTED - 1 : -1] = ["further segments"]
    return ", then ".join(texts)


def _accuracy_warnings(table: Table, when: Epoch, error: float) -> tuple[str, ...]:
    warnings: tuple[str, ...] = ()
    if table.velocity_errors is not None:
        times = [each.seconds_since(when) for each in table.epochs]
        if (slope_error := np.interp(0.0, times, table.velocity_errors)) > _NOTABLE_VELOCITY_ERROR:
            warnings += (
                f"its velocity is derived from its positions, and may be off by about {slope_error:.2g} m/s at "
                f"{when.utc_text()}. Export it with velocities, or choose an epoch further from its ends.",
            )
    if error <= _NOTABLE_ERROR:
        return warnings
    own_epochs = (each for each in table.epochs if covers(table, each))
    nearest = min(own_epochs, key=lambda each: abs(each.seconds_since(when)), default=None)
    advice = f", or one of the file's own epochs, such as {nearest.utc_text()}" if nearest else ""
    message = (
        f"its states are too sparse or too rough around {when.utc_text()}: interpolation may be off by "
        f"about {error:.0f} m. Use a file with shorter steps{advice}."
    )
    if error > _UNUSABLE_ERROR:
        raise InputError(message)
    return (message, *warnings)


def _conflicts(tables: Sequence[Table | Unusable], chosen: Table, when: Epoch, state: Array) -> tuple[str, ...]:
    for other in tables:
        if other is chosen or isinstance(other, Unusable) or other.faults or not covers(other, when):
            continue
        own, error = interpolated(other, when)
        change = to_gcrf(own, other.frame, when, other.frame_epoch)[0] - state
        distance, speed = np.linalg.norm(change.reshape(2, 3), axis=1)
        # Where one segment ends and the next starts, the velocity may jump: that is a burn.
        meets = other.stop <= chosen.start.plus(END_TOLERANCE)
        if distance > _NOTABLE_ERROR + error or (speed > _NOTABLE_VELOCITY_ERROR and not meets):
            return (
                f"two of its segments cover {when.utc_text()}, and disagree by {distance:.1f} m and {speed:.4f} m/s. "
                f"The later issue is used, which starts at {chosen.start.utc_text()}. Remove one of them to choose.",
            )
    return ()
