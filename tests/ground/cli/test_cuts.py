"""Links that fall silent and close nothing."""

import contextlib
import math
import time

import pytest

from ground.operations.uplink import Uplink
from telemetry_defs.addresses import Addresses
from telemetry_defs.liveness import SILENCE_S
from tests.bench import Bench
from tests.command_line import await_true, finish, free_ports
from tests.cuts import Namespace, Relay

DONE = {"fsw": 0, "sim": 0, "record": 0}
NOTICED_S = SILENCE_S + 2.0
REAL_TIME, LOCKSTEP = ("--speed", 20), ("--speed", 100, "--lockstep")


class RelayedBench(Bench):
    """The simulator and the recorder each reach their servers through a relay. The test's own commands go straight."""

    def __init__(self, operator, held):
        super().__init__(operator)
        self._port = port = free_ports()
        self.addresses = Addresses.of("default", port)
        self.sim_link = held.enter_context(Relay("127.0.0.2", port))
        self.log_link = held.enter_context(Relay("127.0.0.3", port, port + 2))

    def start(self, part, *options):
        hosts = {
            "sim": ("--host", self.sim_link.host, "--sim-host", "127.0.0.1"),
            "record": ("--host", self.log_link.host),
        }
        return super().start(part, "--port", self._port, *hosts.get(part, ()), *options)

    def fly(self, *sim_options, patience_s=60):
        """Each in turn, since a relay without a server behind it looks like a server that refuses."""
        for part, options in (("fsw", ()), ("sim", sim_options), ("record", ())):
            self.start(part, "--patience", patience_s, *options)
            if part != "record":
                Uplink(self.addresses, 120, server=part).close()
        with self.uplink() as uplink:
            uplink.upload(self.plan)
        self.operator.await_flying("a.mcap")


@pytest.fixture
def bench(operator):
    with contextlib.ExitStack() as held:
        yield RelayedBench(operator, held)


def assert_whole(operator, log="a.mcap"):
    """Each source's packets are as many as it says that it flew, and none is there twice."""
    flown = {end["source"]: end["cycles"] for end in operator.messages(log, "end")}
    truth, navigation = (
        [packet["cycle"] for packet in operator.messages(log, name)] for name in ("truth", "navigation")
    )
    assert truth == [*range(flown["sim"])]
    assert (navigation, len(navigation)) == (sorted(set(navigation)), flown["fsw"])
    replayed = operator.ask("replay", log)
    assert (replayed["identical"], replayed["gaps"], replayed["truncated"]) == (True, [], False)
    return replayed


@pytest.mark.long
@pytest.mark.parametrize("fault", ["is_cut", "is_deaf"], ids=["batches lost", "receipts lost"])
def test_after_the_recorders_link_comes_back_the_log_has_every_cycle_once(bench, fault):
    bench.fly(*REAL_TIME, "--until", 399)
    setattr(bench.log_link, fault, True)
    time.sleep(NOTICED_S)
    setattr(bench.log_link, fault, False)
    bench.send("run_until", "sim", time_s=math.inf)
    assert bench.codes() == DONE
    assert bench.log_link.swallowed
    assert assert_whole(bench.operator)["breaks"] >= 1


@pytest.mark.long
def test_a_flight_that_ends_during_a_cut_waits_to_hand_over_its_log(bench):
    bench.fly("--until", 5)
    bench.await_time(5)
    bench.send("run_until", "sim", time_s=390)
    bench.await_time(390)
    bench.log_link.is_cut = True
    bench.send("run_until", "sim", time_s=math.inf)
    time.sleep(NOTICED_S)
    bench.log_link.is_cut = False
    assert bench.codes() == DONE
    assert_whole(bench.operator)


@pytest.mark.long
def test_a_cut_of_every_link_changes_nothing_in_lockstep(bench):
    bench.fly("--until", 50)
    bench.await_time(50)
    bench.sim_link.is_cut = bench.log_link.is_cut = True
    bench.send("run_until", "sim", time_s=math.inf)
    time.sleep(NOTICED_S)
    bench.sim_link.is_cut = bench.log_link.is_cut = False
    assert bench.codes() == DONE
    assert_whole(bench.operator)
    bench.operator.ask("run", "short.toml", "--log", "whole.mcap")
    assert bench.operator.messages("a.mcap", "truth") == bench.operator.messages("whole.mcap", "truth")


@pytest.mark.long
@pytest.mark.parametrize(
    ("pace", "links"),
    [(REAL_TIME, ("sim_link", "log_link")), (LOCKSTEP, ("sim_link",)), (LOCKSTEP, ("log_link",))],
    ids=["all in real time", "the simulator's in lockstep", "the recorder's in lockstep"],
)
def test_a_cut_for_good_ends_every_part(bench, pace, links):
    bench.fly(*pace, "--until", 20, patience_s=1)
    bench.await_time(20)
    for link in links:
        getattr(bench, link).is_cut = True
    began = time.monotonic()
    bench.send("run_until", "sim", time_s=300)
    assert bench.codes() == {"fsw": 3, "sim": 3, "record": 3}
    assert time.monotonic() - began < 28  # sooner than any limit but the patience
    assert all("has gone" in result.stdout + result.stderr for result in bench.results.values())
    assert bench.operator.ask("replay", "a.mcap")["identical"]


@pytest.fixture
def namespace():
    with contextlib.closing(Namespace()) as made:
        yield made


def test_run_ends_when_its_network_goes_down(operator, namespace):
    options = "--port", 5550, "--speed", 2, "--log", "a.mcap"
    run = operator.start("run", "short.toml", *options, program=namespace.proxops)
    operator.await_flying("a.mcap")
    assert namespace.switch("down")
    result = finish(run)
    assert result.returncode == 3
    assert "The log is truncated" in operator.run("replay", "a.mcap").stdout


@pytest.mark.long
def test_after_twenty_seconds_without_a_network_the_log_has_every_cycle_that_was_flown(operator, namespace):
    def start(*arguments):
        return operator.start(*arguments, "--port", 5550, program=namespace.proxops)

    scenario = Bench(operator, "protection.enabled=false").scenario
    parts = [start("fsw", *scenario), start("sim", *scenario, "--speed", 10), start("record", "--log", "a.mcap")]
    assert finish(start("upload", "plan.toml")).returncode == 0
    operator.await_flying("a.mcap")
    assert namespace.switch("down")
    time.sleep(20)
    assert namespace.switch("up")
    await_true(lambda: all(part.poll() is not None for part in parts))
    assert 3 not in [finish(part).returncode for part in parts]
    assert assert_whole(operator)["cycles"] >= 400
