"""Every objection that the flight software can make to a command, a table or a packet.

Kernels have no text, so a rule gives an objection's number. The flight process takes its text from here, and the C
library's header lists it. A number is the place in this file, and is stored nowhere else: C code uses the names.
"""

import string
from typing import Any, NamedTuple

from fsw.kernels.kernel import portable
from telemetry_defs.dictionary import fields_of, label
from telemetry_defs.failures import Refusal
from telemetry_defs.records import Array3, Record


class Status(Record):
    """What came of a call."""

    objection: int  # why it was refused; 0 if it was not
    remark: int  # an objection that did not stop the call: to a scheduled table, or about the thrusters
    step: int  # to which the objection applies, from 1; otherwise 0
    values: Array3  # the numbers in its text
    started: bool  # a table has begun
    cancelled: bool  # the scheduled table will not start, because the flight was stopped
    eventful: bool  # the cycle fired a pulse, changed step or mode, rejected a reading or tripped a monitor
    lagging: bool  # sensor packets have been late, so the actuator packet of any burn is worth sending again


class Objection(NamedTuple):
    reason: str  # one of the dictionary's refusals
    text: str  # in which a, b and c are the status's values


OBJECTIONS = [Objection("none", "")]


def _new(reason: str, text: str) -> int:
    OBJECTIONS.append(Objection(reason, text))
    return len(OBJECTIONS) - 1


_VERIFY = "Run `proxops verify` on it"
EARLIER_FILTER = "the plan was verified by an earlier release, which flew this scenario with another filter"

# Calls.
NOT_STARTED = _new("malformed", "the library has not been started in this memory")
SHORT_MEMORY = _new("malformed", "the memory must have {a:d} bytes")
CONFIGURATION_EDITED = _new("other_parameters", "the parameters are damaged, or were edited. Run `proxops build` again")
UNKNOWN_COMMAND = _new("malformed", "{a:d} is not a command")
PACKET_OUT_OF_TURN = _new("malformed", "a sensor packet for {a} s cannot follow one for {b} s")
CYCLE_OUT_OF_TURN = _new("malformed", "a cycle at {a} s cannot follow one at {b} s")
PACKET_COUNT = _new("malformed", "{a:d} sensor packets cannot go with this cycle: in lockstep it takes one")
NO_HISTORY = _new("malformed", "it was built with --lockstep-only, so a clock cannot drive it")
LATE_START = _new("wrong_start_time", "the first cycle is at {a:g} s, and a flight's time must count from 0")
NOT_LINKED = _new("other_plugin", "proxops.o lacks a plug-in of the parameters: link the files of one build")

# A table's form and its record.
TABLE_LENGTH = _new("malformed", "a table has 1 to {a:d} steps, not {b:d}")
TABLE_DAMAGED = _new("malformed", "the table's size or its tube does not fit its certificate")
UNKNOWN_VALUE = _new("malformed", "{a:field} has a value that the dictionary lacks")
NO_TABLE = _new("no_table", "that table is not the one loaded: load it again")
CHECKING = _new("not_validated", "the check of the table goes on: give the command again")
NOT_VALIDATED = _new("not_validated", "the loaded table has not passed validation")
NO_RECORD = _new("not_verified", f"the plan has no verification record. {_VERIFY}, with -o")
NOT_VERIFIED = _new("not_verified", "the plan's record says that it fails its requirements")
PLUGIN_CHANGED = _new(
    "other_plugin", f"the plug-in {{file}} is not as it was when the plan was verified. {_VERIFY} again"
)
PLUGIN_MISSING = _new(
    "other_plugin", "the plan needs the plug-in {file}, for the part '{name}': give it with --plugin {file}"
)
TABLE_EDITED = _new("table_edited", f"the steps were edited after verification. {_VERIFY} again")
RECORD_EDITED = _new("record_edited", f"the verification record was edited. {_VERIFY} again")
EARLIER_RELEASE = _new("earlier_release", f"{EARLIER_FILTER}. {_VERIFY} again")
OTHER_PARAMETERS = _new("other_parameters", f"the plan was verified for other parameters. {_VERIFY} with this scenario")

# Its steps.
NOT_FINITE = _new("bad_step", "{a:field} is not finite")
NEGATIVE = _new("bad_step", "{a:field} is negative")
CONTROLLER_WITH_PULSES = _new("bad_step", "a controller follows a path by continuous thrust, so it takes no pulses")
STRAY_FIELD = _new("bad_step", "it has a field that this kind of step does not take")
TOO_SHORT = _new("bad_step", "duration_s leaves less than one cycle for each burn: lengthen it, or raise fsw.rate_hz")
NO_POSITION = _new("bad_step", "position_m is missing")
NO_PULSES = _new("bad_step", "this kind of step needs at least one pulse")
NO_CIRCLE = _new("bad_step", "radius_m, revolutions and axis must not be zero")
FEW_PULSES = _new(
    "bad_step", "so few pulses would cross the circle, not follow it: give at least 3 for each revolution"
)
BAD_TILT = _new("bad_step", "a safety ellipse is tilted by 1 to 89 degrees, either way")
BAD_DOCKING = _new(
    "bad_step", "a docking needs a closing speed, and is flown in the port's frame by continuous control until contact"
)
UNKNOWN_LAW = _new("bad_step", "it is a step of a plug-in that is not loaded: give that file with --plugin")
UNKNOWN_CONTROLLER = _new("bad_step", "the scenario does not set its controller up: add its table under [controllers]")
SLOW_CYCLE = _new(
    "bad_step", "the cycle is too slow for PD control: raise fsw.rate_hz, or lower translation_frequency_rad_s"
)
SLOW_CYCLE_BY_PORT = _new(
    "bad_step", "the cycle is too slow for PD control: raise fsw.rate_hz, or lower port_frequency_rad_s"
)
NEEDS_THREE_BODY = _new("bad_step", 'it needs environment.dynamics = "three_body"')
NEEDS_ORBIT = _new(
    "bad_step",
    "three-body dynamics allow only burn, transfer, correction, coast and match_velocity, and no `until`. "
    'The other steps need environment.central_body = "moon" and dynamics = "ephemeris"',
)
NOT_ONE_BURN = _new("bad_step", "this kind of step has one burn")
NO_AIM = _new("bad_step", "a correction takes the aim point of the transfer before it, and there is none")
NO_CAMERA = _new("bad_step", "there is no camera to track with: add [sensors.opnav], or remove track")
ONE_CAMERA = _new(
    "bad_step", 'one camera tracks one body in a pass: set track to "earth", "moon" or "target", or run `proxops plan`'
)
CANNOT_WAIT = _new("bad_step", "only a hold without `until` can wait for go")
NO_PORT = _new("bad_step", "the target has no port: add [target.port]")
NOT_BY_PORT = _new("bad_step", "this kind of step cannot be flown in the port's frame")
DOCKING_POINTS_AWAY = _new("bad_step", 'a docking needs pointing = "port"')
DOCKING_NOT_LAST = _new("bad_step", "contact ends the flight, so a docking must be the last step")
TOO_FAR = _new("outside_limits", "it goes to {a:g} m, beyond fsw.max_range_m = {b:g}")
TOO_FAST = _new("outside_limits", "it asks for {a:g} m/s, above fsw.max_speed_m_s = {b:g}")
TOO_MANY_GATES = _new("outside_limits", "a table has at most {a:d} holds that wait for go")
TOO_LONG = _new("outside_limits", "the plan takes {a:.3g} cycles, over the limit of {b:.0e}")

# Its start.
OUTSIDE_DISPERSION = _new(
    "outside_dispersion",
    "the estimate is {a:.1f} m and {b:.3f} m/s from the plan's start, outside {c:g} sigma of its initial dispersion",
)
WRONG_START_TIME = _new("wrong_start_time", "the plan was verified to start at {a:g} s, and it is now {b:g} s")
NO_ESTIMATE = _new("flight_aborted", "the flight has aborted, and has no estimate to start from")
TIME_STANDS = _new("wrong_mode", "time runs only while a table is flown, so no later one can be scheduled now")

# The operator's commands.
NOT_FLYING = _new("wrong_mode", "no table is being flown: the mode is {a:mode}")
RETREATING = _new("flight_aborted", "the chaser is retreating. Only a new plan, verified from the flight, ends that")
NOT_HOLDING = _new("wrong_mode", "the chaser is not holding")
ENABLE_THRUSTERS = _new("wrong_mode", "the thrusters are inhibited: enable them first")
AWAY_FROM_HOLD = _new("outside_dispersion", "the chaser is still {a:.1f} m from where the table stopped: wait")
BAD_WAITS = _new("malformed", "waits_s must be up to {a:d} times in seconds")
LATE_GO = _new("flight_aborted", "it is too late for go: the chaser is retreating")
NO_GATE = _new("wrong_mode", "step {a:d} does not wait for go")
STOPPED = _new("wrong_mode", "the table is stopped: send `resume` first")
NO_SUCH_PART = _new("no_such_part", "this chaser has no {part}. It has: {parts}")
ABORTED = _new("flight_aborted", "the flight has aborted")
NOTHING_LOCATES = _new("no_such_part", "no sensor measures the position, so a reset filter would never recover")

# Remarks.
THRUSTERS_INHIBITED = _new("none", "the thrusters are inhibited")
NO_ABORT_BURN = _new("none", "the thrusters are inhibited, so there is no abort burn until they are enabled")


@portable
def clear(status: Status) -> None:
    status.objection = status.remark = status.step = 0
    status.values[:] = 0.0
    status.started = status.cancelled = status.eventful = status.lagging = False


@portable
def noted(status: Status, objection: int, a: float, b: float, c: float) -> int:
    """Gives the objection, and leaves the numbers of its text in the status."""
    status.values[0], status.values[1], status.values[2] = a, b, c
    return objection


class _Wording(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "field":
            return list(fields_of("step"))[int(value)]
        if format_spec == "mode":
            return label("mode", int(value))
        return format(int(value) if format_spec == "d" else value, format_spec)


def text_of(objection: int, status: Status, **names: str) -> str:
    """`names` are those that its text has besides the values."""
    return _Wording().format(
        OBJECTIONS[objection].text, **dict(zip("abc", status.values.tolist(), strict=True)), **names
    )


def check(objection: int, status: Status, **names: str) -> None:
    """Raise a Refusal, if there is an objection."""
    if objection:
        raise Refusal(OBJECTIONS[objection].reason, text_of(objection, status, **names))
