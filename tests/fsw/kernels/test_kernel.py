import math
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.errors import NumbaError

from fsw.kernels.kernel import Vector, awaits_caching, bind, cache_root, kernel, prepare, prepare_callee
from fsw.kernels.scratch import scratch_vector
from fsw.parameters import ControlTuning, MarkovModel


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch, socket_folder):
    monkeypatch.setenv("PROXOPS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def ratio(a: float, b: float) -> float:
    return a / b


def copy_sigma(model: MarkovModel, out: Vector) -> None:
    out[0] = model.sigma


@kernel
def _larger(a: float, b: float) -> float:
    return max(a, b)


def spread(a: float, b: float) -> float:
    return _larger(a, b) - min(a, b)


def on_the_heap(value: float) -> float:
    return np.full(3, value)[0]


def on_the_stack(value: float) -> float:
    work = scratch_vector(3)
    work[1] += value
    return work[0] + work[1] + work[2]


def test_a_kernel_that_allocates_does_not_compile():
    assert numba.njit(on_the_heap)(2.0) == 2.0
    with pytest.raises(NumbaError):
        prepare(kernel(on_the_heap))


def test_scratch_memory_is_zero_at_every_call():
    compiled = kernel(on_the_stack)
    assert [compiled(5.0), compiled(2.0)] == [5.0, 2.0]


def test_division_by_zero_follows_ieee_754():
    compiled = kernel(ratio)
    assert compiled(1.0, 0.0) == math.inf
    assert math.isnan(compiled(0.0, 0.0))


def test_a_kernel_keeps_its_one_signature():
    compiled = kernel(ratio)
    assert compiled(1, 2) == compiled(1.0, 2.0) == 0.5
    assert len(compiled.signatures) == 1
    with pytest.raises(TypeError):
        compiled("1", 2.0)


def test_a_compiled_kernel_is_loaded_from_the_cache_the_next_time(monkeypatch):
    first, second = kernel(ratio), kernel(ratio)
    assert awaits_caching(first)
    prepare(first)
    assert not awaits_caching(second)
    monkeypatch.delattr("fsw.kernels.compiled.to_machine_code")
    assert second(1.0, 4.0) == 0.25


def test_a_callee_gets_machine_code_of_its_own_only_when_python_calls_it():
    prepare_callee(_larger)
    assert kernel(spread)(2.0, 5.0) == 3.0
    assert awaits_caching(_larger)
    assert _larger(2.0, 5.0) == 5.0
    assert not awaits_caching(_larger)


def test_a_cached_kernel_that_was_cut_short_is_compiled_again(cache):
    prepare(kernel(ratio))
    sizes = {path: path.stat().st_size for path in cache.glob("*/ratio-*")}
    for path, size in sizes.items():
        path.write_bytes(path.read_bytes()[: size // 2])
    assert kernel(ratio)(1.0, 4.0) == 0.25
    assert [path.stat().st_size > size // 2 for path, size in sizes.items()] == [True, True]


def test_two_installs_of_the_same_sources_share_their_kernels(tmp_path, pytestconfig):
    script = (
        "from fsw.kernels.kernel import awaits_caching; from fsw.astro.vectors import Vec3, dot;"
        "print(awaits_caching(dot), dot(Vec3(1.0, 2.0, 3.0), Vec3(1.0, 1.0, 1.0)))"
    )
    said = []
    for install in (tmp_path / "first", tmp_path / "second"):
        for package in ("fsw", "telemetry_defs"):
            shutil.copytree(pytestconfig.rootpath / package, install / package)
        said.append(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=install, text=True).split())
    assert said == [["True", "6.0"], ["False", "6.0"]]


def test_a_change_to_an_imported_module_outdates_a_cached_kernel(tmp_path, pytestconfig):
    for package in ("fsw", "telemetry_defs"):
        shutil.copytree(pytestconfig.rootpath / package, tmp_path / package)
    (tmp_path / "fsw/scaled.py").write_text(
        "from fsw.kernels.kernel import kernel\n"
        "from fsw.factor import FACTOR\n"
        "@kernel\n"
        "def scaled(value: float) -> float: return FACTOR * value\n"
    )
    command = [sys.executable, "-B", "-c", "from fsw.scaled import scaled; print(scaled(1.0))"]
    for factor in (2.0, 3.0):
        (tmp_path / "fsw/factor.py").write_text(f"FACTOR = {factor}")
        assert float(subprocess.check_output(command, cwd=tmp_path)) == factor


def test_a_cache_that_cannot_be_written_gives_way_to_a_private_temporary_one(cache, socket_folder):
    cache.write_text("a file in the folder's place stops even the superuser")
    assert awaits_caching(kernel(ratio))
    assert kernel(ratio)(1.0, 4.0) == 0.25
    assert not awaits_caching(kernel(ratio))
    assert cache_root().parents[1] == Path(socket_folder)


def test_no_code_is_loaded_from_a_temporary_folder_that_others_can_write(cache):
    cache.write_text("a file in the folder's place stops even the superuser")
    cache_root().parent.chmod(0o777)
    assert cache_root() == cache
    compiled = kernel(ratio)
    assert not awaits_caching(compiled)
    assert compiled(1.0, 4.0) == 0.25


def test_a_bound_call_sees_later_changes_to_its_records():
    model, out = MarkovModel.new(sigma=1.0), np.zeros(1)
    call = bind(kernel(copy_sigma), model, out)
    model.sigma = 2.0
    call()
    assert out[0] == 2.0


def test_binding_the_wrong_record_is_refused():
    with pytest.raises(TypeError, match="copy_sigma"):
        bind(kernel(copy_sigma), ControlTuning.new(), np.zeros(1))


def test_a_zeroed_block_in_a_cached_kernel_is_noticed_and_mended(cache):
    prepare(kernel(ratio))
    (path,) = cache.rglob("ratio-*.code")
    damaged = bytearray(path.read_bytes())
    code = damaged.index(b"ELF") + 64
    damaged[code : code + 256] = bytes(256)
    path.write_bytes(damaged)
    assert kernel(ratio)(1.0, 4.0) == 0.25
    assert path.read_bytes() != damaged
