"""What the monitors and the responses keep between cycles."""

from fsw.guidance.escape import Search
from fsw.parameters import ForEachMonitor
from telemetry_defs.dictionary import code
from telemetry_defs.records import Array3, Array6, Record

STALE_NAVIGATION = code("monitor", "stale_navigation")
REJECTED_READINGS = code("monitor", "rejected_readings")
FROZEN_SENSOR = code("monitor", "frozen_sensor")
OUTSIDE_TUBE = code("monitor", "outside_tube")
KEEP_OUT = code("monitor", "keep_out")
CLOSING_SPEED = code("monitor", "closing_speed")
MISSED_BURN = code("monitor", "missed_burn")
MISSED_TRIGGER = code("monitor", "missed_trigger")
SILENT_SIMULATOR = code("monitor", "silent_simulator")
DELTA_V_BUDGET = code("monitor", "delta_v_budget")
FAILED_NOZZLE = code("monitor", "failed_nozzle")
POOR_ALIGNMENT = code("monitor", "poor_alignment")

OFF = code("response", "off")
REPORT = code("response", "report")
HOLD = code("response", "hold")
RETREAT = code("response", "retreat")
INHIBIT = code("response", "inhibit")

ON_TABLE = code("activity", "table")
HOLDING = code("activity", "hold")
RESUMING = code("activity", "resume")
RETREATING = code("activity", "retreat")


class Protection(Record):
    activity: int
    tripped: int  # a bit for each monitor, until the table is resumed or replaced
    raised: int  # those that tripped in this cycle
    silent: bool  # no sensor packet has come for too long
    restarted: bool  # the flight software was restarted, and has run no cycle since

    # The monitors.
    looks: ForEachMonitor  # consecutive checks at which each monitor's condition held
    next_look: float
    segment: int  # of the tube
    allowance: float  # m: the tube's radius where it was last seen; 0 if it never was

    # A hold.
    paused: bool
    paused_at: float
    paused_state: Array6
    braked: bool
    limited: bool  # a monitor asked for it, so at the deadline it turns into a retreat
    deadline: float  # of that hold, or the end of a retreat

    # By the port.
    by_port: bool  # the table is in the port's frame or stopped there, and no retreat has left that yet
    port_point: Array3  # of a hold
    backed_out: bool  # in this cycle
    backed_by: float  # when a retreat gives up backing out; 0 before it begins

    # A retreat.
    under_way: bool
    escaping: bool  # an abort burn has been worked out, and `kept` is the margin that it aimed to keep
    kept: float
    margin: float
    planned: float  # m/s: the size of the abort burn that this cycle began; otherwise 0
    owed: Array3  # what is left of that burn
    next_review: float
    review_interval: float
    sheltering: bool  # it is on the refuge, or on its way there
    arrival: float  # when it reaches the refuge
    no_refuge: bool  # there was no safe way, or something has gone wrong since
    search: Search  # for a way to the refuge or, without that, for an abort burn
