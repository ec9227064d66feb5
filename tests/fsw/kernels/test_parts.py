"""Kernels that are compiled apart from their callers."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fsw.astro.vectors import Vec3
from fsw.kernels.kernel import Vector, apart, awaits_caching, kernel, on_demand, parts_behind, prepare_whole


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PROXOPS_CACHE", str(tmp_path / "cache"))


@on_demand
def _mirrored(point: Vec3) -> Vec3:
    return -point


@kernel
def mirror_if(wanted: bool, point: Vec3) -> Vec3:
    return _mirrored(point) if wanted else point


@on_demand
def _inner(value: float) -> float:
    return value + 1.0


@apart
def _outer(value: float) -> float:
    return 2.0 * _inner(value)


@kernel
def nested(value: float) -> float:
    return _outer(value) - 3.0


@on_demand
def _halved(value: float) -> float:
    return 0.5 * value


@kernel
def halve(value: float) -> float:
    return _halved(value)


@apart
def _fill(out: Vector, stride: int) -> None:
    for index in range(0, len(out), stride):
        out[index] = 5.0


@kernel
def fill_and_double(out: Vector, stride: int) -> None:
    _fill(out, stride)
    out[0] *= 2.0


def test_a_part_is_compiled_only_once_a_call_reaches_it():
    assert mirror_if(False, Vec3(1.0, 2.0, 3.0)) == (1.0, 2.0, 3.0)
    assert awaits_caching(_mirrored, as_callee=True)
    with ThreadPoolExecutor(4) as threads:  # kernels release the interpreter's lock, so these ask for it at once
        assert set(threads.map(mirror_if, [True] * 4, [Vec3(1.0, 2.0, 3.0)] * 4)) == {(-1.0, -2.0, -3.0)}
    assert not awaits_caching(_mirrored, as_callee=True)


def test_a_kernel_that_is_prepared_whole_needs_neither_the_compiler_nor_the_cache_again(monkeypatch):
    prepare_whole(nested)
    monkeypatch.delattr("fsw.kernels.compiled.kept")
    assert nested(4.0) == 7.0


def test_ctrl_c_while_a_part_compiles_reaches_the_caller_and_the_next_call_works(monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("fsw.kernels.compiled.to_part", interrupted)
        halve(3.0)
    assert halve(3.0) == 1.5


def test_an_error_in_a_part_stops_its_caller():
    out = np.ones(3)
    with pytest.raises(ValueError, match="must not be zero"):
        fill_and_double(out, 0)
    assert out.tolist() == [1.0, 1.0, 1.0]


def test_the_usual_parts_leave_out_those_on_demand():
    usual, every = ({part.__name__ for part in parts_behind([__name__], whole)} for whole in (False, True))
    assert (usual, every - usual) == ({"_outer", "_fill"}, {"_mirrored", "_inner", "_halved"})


def test_the_demo_calls_no_part_that_is_compiled_on_demand(compiled, monkeypatch):
    """Or its first run would stop for the compiler, on one core and without a word."""
    monkeypatch.undo()
    script = (
        "import proxops; from fsw.kernels.compiled import KERNELS;"
        "proxops.fly(proxops.load_scenario('iss-approach', ['fsw.rate_hz=1']));"
        "print(*{part.is_usual for part in KERNELS if 'loaded' in vars(part)})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["True"]
