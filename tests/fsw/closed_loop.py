"""The flight computer against the simulator in one process, commanded and read only through messages."""

import itertools

import numpy as np

from fsw.computer import FlightComputer
from fsw.cycle import FLYING
from fsw.kernels.kernel import bind
from fsw.parameters import parameters_hash
from fsw.processor import Processor
from fsw.sequencer.validation import record_hash, table_hash
from ground.scenario.load import scenario_from_text
from ground.scenario.truth import outages
from ground.verification.verify import verify
from sim.faults import outage_table
from sim.step import TruthState, seeded_truth, start_truth, step_truth
from telemetry_defs.codec import PacketCodec, decode
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, Step, TruthPacket, code, label
from telemetry_defs.records import as_dict

MEAN_MOTION = 0.001
BEHIND = f"""
target = {{ mean_motion_rad_s = {MEAN_MOTION} }}
chaser = {{ position_m = [0, -200, 0] }}
environment = {{ dynamics = "linear" }}
"""
APPROACH = """
target = { mean_motion_rad_s = 0.001 }
chaser = { position_m = [0, -200, 0], position_error_m = 0.3, velocity_error_m_s = 0.001 }
environment = { accel_noise_m_s_sqrt_s = 1e-4 }
sensors.lidar = { period_s = 1, range_noise_m = 0.1, angle_noise_rad = 0.001 }
thrusters.proportional_noise = 0.01
requirements = { keep_out_radius_m = 20, drift_horizon_s = 100 }
step = [
    { do = "coast", duration_s = 50 },
    { do = "glideslope", position_m = [0, -60, 0], duration_s = 600, pulses = 6 },
    { do = "hold", duration_s = 600 },
]
"""
EVERY_SENSOR = """
target.elements = { semi_major_axis_m = 6900e3, eccentricity = 0.01, inclination_deg = 51.6 }
target.attitude_deg = [10, -20, 70]
target.rate_deg_s = [0.1, 0.2, -0.1]
chaser = { position_m = [20, -200, 10], position_error_m = 3, velocity_error_m_s = 0.01 }
environment = { drag = true, accel_noise_m_s_sqrt_s = 1e-5, sun_direction = [0, 0, 1] }
sensors.lidar = { period_s = 1, range_noise_m = 0.2, angle_noise_rad = 1e-3, misalignment_rad = 1e-3 }
sensors.position = { period_s = 1, noise_m = 2 }
sensors.camera = { period_s = 1, angle_noise_rad = 1e-3 }
sensors.star_tracker = { period_s = 1, noise_rad = 3e-4, misalignment_rad = 3e-4 }
sensors.gyro = { bias_deg_h = 3, random_walk_rad_sqrt_s = 1e-5 }
thrusters = { proportional_noise = 0.01 }
"""


def row(kind, duration_s=0.0, trigger="none", pointing="target", **fields):
    """One step of a table, as it is uploaded."""
    codes = {"kind": code("step_kind", kind), "trigger": code("trigger", trigger)}
    codes |= {"pointing": code("pointing", pointing), "has_position": "position_m" in fields}
    return as_dict(Step.new(duration_s=duration_s, **codes | fields))


def verification(parameters, rows, **changes):
    """A sealed record that passes `rows` from the nominal start."""
    position, velocity = parameters.start.relative_ric.reshape(2, 3).tolist()
    record = {
        "verified": True,
        "version": "test",
        "table_hash": table_hash(rows),
        "parameters_hash": parameters_hash(parameters),
        "start_time_s": 0.0,
        "position_m": position,
        "velocity_m_s": velocity,
        "position_sigma_m": [1.0] * 3,
        "velocity_sigma_m_s": [0.01] * 3,
        **dict.fromkeys(["dv_nominal_m_s", "dv_3sigma_m_s", "final_dispersion_3sigma_m", "min_safe_distance_m"], 1.0),
        **changes,
    }
    return record | {"record_hash": record_hash(record)}


class Flight:
    """Without a run number every error is zero."""

    def __init__(self, text, run=None, faults=(), processor=Processor):
        scenario = scenario_from_text(text)
        self.parameters, self.computer = scenario.flight, FlightComputer(scenario.flight, processor)
        self.sensors, self.actuators = SensorPacket.new(), ActuatorPacket.new()
        self.navigation, self.truth = NavigationPacket.new(), TruthPacket.new()
        self.scenario, faults = scenario, outage_table([*faults, *outages(scenario.file)])
        state = TruthState.new() if run is None else seeded_truth(1, run)
        start_truth(state, scenario.world, faults, self.sensors)
        self._step = bind(step_truth, state, scenario.world, faults, self.actuators, self.truth, self.sensors)
        self._codecs = {name: PacketCodec(name, getattr(self, name)) for name in ("sensors", "actuators", "navigation")}
        self._requests = itertools.count()

    def command(self, name, request_id=None, **values):
        """The reason for the refusal, or "none"."""
        answer = self.computer.command(name, {"request_id": request_id or str(next(self._requests)), **values})
        return label("refusal", decode(answer)[1]["reason"])

    def upload(self, rows, record=None):
        """Load, validate and activate, as far as the first refusal, and give its reason."""
        record = verification(self.parameters, rows) if record is None else record
        reason = self.command("load_table", steps=rows, verification=record)
        for name in ("validate_table", "activate_table"):
            if reason == "none":
                reason = self.command(name, table_hash=table_hash(rows))
        return reason

    def begun(self, plan=None):
        """With the scenario's own steps verified, tube and all, and active."""
        plan = plan or verify(self.scenario, linear=True).plan
        assert self.upload(plan.rows, plan.verification) == "none"
        return self

    def until(self, time_s):
        while self.computer.mode == FLYING and self.sensors.time_s <= time_s:
            self.cycle()
        return self

    def alarms(self):
        """When each monitor first tripped."""
        return {values["monitor"]: time for time, _, values in reversed(self.events("monitor_tripped"))}

    def cycle(self, link=None):
        """With a `link`, the clock drives it. The link gets the new sensor packet, and gives those that arrive."""
        packet = self._codecs["sensors"].encode()
        if link:
            self.computer.tick(int(self.sensors.cycle), link(packet))
        else:
            self.computer.sensor_codec.decode(packet)
            self.computer.cycle()
        self._codecs["actuators"].decode(self.computer.actuator_packet())
        self._codecs["navigation"].decode(self.computer.navigation_packet())
        self._step()

    def fly(self, rows=None, tamper=lambda sensors: None):
        """To the end of the table. Gives every truth, actuator and navigation packet."""
        if rows is not None:
            assert self.upload(rows) == "none"
        packets = []
        while self.computer.mode == FLYING:
            tamper(self.sensors)
            self.cycle()
            packets.append([packet.base.tobytes() for packet in (self.truth, self.actuators, self.navigation)])
        kinds = zip((TruthPacket, ActuatorPacket, NavigationPacket), zip(*packets, strict=True), strict=True)
        return [np.frombuffer(b"".join(data), kind.layout()).view(np.recarray) for kind, data in kinds]

    def events(self, *names):
        """Time, name and values of the events with these names, or of all."""
        events = [decode(event)[1] for event in self.computer.events]
        return [(e["time_s"], e["name"], e["values"]) for e in events if e["name"] in names or not names]
