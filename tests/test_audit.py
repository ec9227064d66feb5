"""The first few scenarios of benchmarks/audit.py."""

import contextlib
import importlib

import pytest

from ground.compute.workers import Cores


@pytest.mark.long
@pytest.mark.parametrize("number", [*range(8), 5003, 5004, 7000, 7001, 7003])
def test_a_generated_scenario_has_a_true_verdict(number, compiled, monkeypatch, pytestconfig):
    monkeypatch.syspath_prepend(pytestconfig.rootpath / "benchmarks")
    audit = importlib.import_module("audit")
    with contextlib.closing(Cores()) as workers:
        finding = audit.audit(number, 300, workers)
    assert finding.runs == 300
    assert finding.holds if finding.verified else not finding.is_good, audit.line(finding)
