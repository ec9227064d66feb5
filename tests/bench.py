"""A flight in separate processes, and what tests need to harass it."""

import contextlib
import random
import threading

import zmq

from ground.operations.uplink import Uplink
from ground.scenario.plan import read_plan
from telemetry_defs.addresses import Addresses
from tests.command_line import await_true, finish


class Bench:
    """The parts of the flight `default`, on `short.toml`."""

    def __init__(self, operator, *settings):
        self.operator, self.addresses, self.parts = operator, Addresses.of("default"), {}
        self.scenario = ["short.toml", *(word for setting in settings for word in ("--set", setting))]
        operator.ask("verify", *self.scenario, "-o", "plan.toml")
        self.plan = read_plan(operator.folder / "plan.toml")

    def start(self, part, *options):
        arguments = ("--log", "a.mcap") if part == "record" else self.scenario
        self.parts[part] = self.operator.start(part, *arguments, *options)
        return self.parts[part]

    def fly(self, *sim_options):
        self.start("fsw"), self.start("sim", *sim_options), self.start("record")
        with self.uplink() as uplink:
            uplink.upload(self.plan)
        return self

    def kill(self, part):
        self.parts[part].kill()
        self.parts[part].wait()

    def uplink(self, server="fsw"):
        return contextlib.closing(Uplink(self.addresses, 120, server=server))

    def send(self, name, server="fsw", **values):
        with self.uplink(server) as uplink:
            uplink.command(name, **values)

    def health(self):
        with self.uplink() as uplink:
            return uplink.ask("dump", "health")

    def await_time(self, time_s):
        await_true(lambda: self.health()["time_s"] >= time_s)

    def codes(self):
        self.results = {name: finish(part) for name, part in self.parts.items()}
        return {name: result.returncode for name, result in self.results.items()}

    def events(self, log="a.mcap"):
        return [event["name"] for event in self.operator.messages(log, "event")]


class Carrier(threading.Thread):
    """Runs for the length of a `with` block. Its `run` must end once `_over` is set."""

    def __init__(self):
        super().__init__()
        self._over = threading.Event()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self.join()


class LossyLink(Carrier):
    """Carries the clients of one address to another, and loses a share of the messages each way."""

    def __init__(self, near, far, share):
        super().__init__()
        self._near, self._far, self._share = near, far, share
        self._random = random.Random(1)
        self.carried = self.lost = 0

    def run(self):
        with zmq.Context() as context:
            context.linger, poller, lines = 0, zmq.Poller(), {}
            front = context.socket(zmq.ROUTER)
            front.bind(self._near)
            poller.register(front, zmq.POLLIN)
            while not self._over.is_set():
                for socket, _ in poller.poll(50):
                    if socket is not front:
                        self._carry(front, [next(name for name in lines if lines[name] is socket), socket.recv()])
                        continue
                    client, data = front.recv_multipart()
                    if client not in lines:
                        lines[client] = context.socket(zmq.DEALER)
                        lines[client].connect(self._far)
                        poller.register(lines[client], zmq.POLLIN)
                    self._carry(lines[client], [data])
            context.destroy()

    def _carry(self, socket, frames):
        if self._random.random() < self._share:
            self.lost += 1
        else:
            self.carried += 1
            with contextlib.suppress(zmq.Again):
                socket.send_multipart(frames, zmq.DONTWAIT)
