"""Campaigns as a user runs them: on this machine's cores, interrupted, and on a Dask cluster."""

import json
import signal

import pytest

from fsw.kernels.kernel import cache_root
from tests.command_line import await_true, finish

LONG = ("montecarlo", "short.toml", "--set", "fsw.rate_hz=20", "--runs", 500)


def statistics(result):
    return {key: value for key, value in result.items() if key != "cycles_per_s"}


@pytest.fixture
def has_checkpoint(compiled, tmp_path, monkeypatch):
    """In a cache of the test's own, since others run beside it. The compiled code is shared."""
    (cache := tmp_path / "cache").mkdir()
    for folder in cache_root().glob("*-*"):
        (cache / folder.name).symlink_to(folder)
    monkeypatch.setenv("PROXOPS_CACHE", str(cache))
    return lambda: any((cache / "campaigns").glob("?" * 32 + ".npz"))


def ask(operator, *arguments):
    return statistics(json.loads(operator.run(*arguments, "--json").stdout))


@pytest.mark.long
def test_the_result_is_the_same_on_any_number_of_cores(operator):
    one, three = (operator.ask("montecarlo", "short.toml", "--runs", 110, "--cores", cores) for cores in (1, 3))
    assert statistics(one) == statistics(three)
    assert (one["runs"], one["agrees"], one["events"]) == (110, True, [])
    assert one["verdict"] == operator.ask("verify", "short.toml")
    assert one["lincov"] == operator.ask("verify", "short.toml", "--linear")


@pytest.mark.long
def test_a_run_of_a_campaign_flies_again_alone_to_the_last_bit(operator):
    worst = operator.ask("montecarlo", "two-triggers", "--runs", 10, "--seed", 7)["worst_runs"]["dv_total_m_s"][0]
    alone = operator.ask("run", "two-triggers", "--seed", 7, "--run", worst["run"])
    for key in ("outcome", "final_position_m", "min_range_m", "dv_total_m_s"):
        assert alone[key] == worst[key]
    assert operator.ask("replay", alone["log"])["identical"]


def test_a_disagreement_is_said_and_exits_1(operator):
    result = operator.run(
        "montecarlo", "coelliptic", "--runs", 100, "--set", "requirements.final_dispersion_3sigma_m=99"
    )
    assert result.returncode == 1
    assert "DISAGREES\n" in result.stdout
    assert "FAILS" not in result.stdout


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long
def test_an_interrupted_campaign_resumes_to_the_same_result(operator, has_checkpoint, how):
    first = operator.start(*LONG, "--cores", 1)
    await_true(has_checkpoint)
    first.send_signal(how)
    assert ("runs are saved" in finish(first).stderr) == (how == signal.SIGINT)
    second = operator.run(*LONG, "--json")
    assert "Resuming after run" in second.stderr
    assert not has_checkpoint()
    assert statistics(json.loads(second.stdout)) == ask(operator, *LONG)


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_result_of_one_machine(operator, has_checkpoint, cluster):
    address, _, workers = cluster
    campaign = operator.start(*LONG, "--scheduler", address, "--json")
    await_true(has_checkpoint)
    assert campaign.poll() is None
    workers[0].kill()
    assert statistics(json.loads(finish(campaign).stdout)) == ask(operator, *LONG)


@pytest.mark.long
def test_a_campaign_that_loses_its_scheduler_says_so_and_goes_on_locally(operator, has_checkpoint, cluster):
    address, scheduler, _ = cluster
    campaign = operator.start(*LONG, "--scheduler", address)
    await_true(has_checkpoint)
    scheduler.kill()
    campaign.wait(120)
    assert campaign.returncode == 3
    assert "runs are saved" in campaign.communicate()[1]
    assert "Resuming after run" in operator.run(*LONG).stderr
