import subprocess
import sys
import tempfile

import pytest
from hypothesis import settings

from ground.compute.compiling import CAMPAIGN, EVERYTHING, PLANNER, ensure_compiled
from tests.browser import Visit, chromium
from tests.command_line import Operator, free_ports

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def compile_everything():
    ensure_compiled(EVERYTHING + CAMPAIGN + PLANNER)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Once, or each worker would do it."""
    compile_everything()


@pytest.fixture(scope="session")
def compiled():
    compile_everything()


@pytest.fixture
def socket_folder(monkeypatch):
    """A folder of the test's own for local sockets, with a path short enough for them."""
    with tempfile.TemporaryDirectory(prefix="px") as folder:
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.setattr(tempfile, "tempdir", folder)
        yield folder


@pytest.fixture
def operator(tmp_path, socket_folder, compiled):
    person = Operator(tmp_path)
    yield person
    person.close()


@pytest.fixture
def visit():
    """Opens an address. The test fails if the page has an error, or reaches for the network."""
    with chromium() as browser:
        visits = []
        yield lambda url: visits.append(Visit(browser, url)) or visits[-1]
        assert [error for each in visits for error in each.errors] == []


@pytest.fixture
def modules_loaded_by():
    def run(code):
        script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); {code}"
        result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
        return {name.partition(".")[0] for name in result.stderr.split()}

    return run


@pytest.fixture
def cluster(operator):
    """A scheduler and two workers, each a process on loopback."""
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_ports(1)}"

    def start(part, *arguments):
        quiet = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return operator.start(*arguments, *quiet, program=(sys.executable, "-m", f"distributed.cli.dask_{part}"))

    scheduler = start("scheduler", "--host", address)
    return (
        address,
        scheduler,
        [start("worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny") for _ in "ab"],
    )
