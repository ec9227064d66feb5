"""Who does a large job's tasks: this machine's cores, or a Dask cluster."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol, TypeVar

from fsw.kernels.kernel import source_hash
from fsw.plugins.loading import load_sources
from fsw.plugins.registry import loaded_sources
from ground.errors import InputError
from telemetry_defs.failures import LinkError

_CONNECT_S = 10
_LOOK_INTERVAL_S = 0.1  # for a request to stop
_TASKS_AHEAD = 4  # for each worker
_Result = TypeVar("_Result")
_this_thread = threading.local()


class Workers(Protocol):
    def count(self) -> int:
        """How many tasks can run at once. LinkError if the workers are gone for good."""

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]: ...

    def is_loss(self, error: BaseException) -> bool:
        """True if the error says that the task itself keeps killing its workers."""

    def close(self) -> None: ...


def usable_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


class Cores:
    """Threads are enough, since kernels do not hold the interpreter's lock."""

    def __init__(self, count: int | None = None) -> None:
        self._count = count or usable_cores()
        self._stop = threading.Event()
        self._pool = ThreadPoolExecutor(self._count, initializer=setattr, initargs=(_this_thread, "stop", self._stop))

    def count(self) -> int:
        return self._count

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return self._pool.submit(function, *arguments)

    def is_loss(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    """Dask runs the tasks of a worker that dies again on another. Each task carries the plug-ins that are loaded."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: install proxops with its extra, as in pip install '.[dask]'"
            ) from None
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(f"--scheduler {address}: {error}. Give one such as tcp://127.0.0.1:8786") from None
        except OSError:
            raise LinkError(f"no Dask scheduler answered at {address} in {_CONNECT_S} s") from None
        self._address, self._killed = address, distributed.KilledWorker
        self._executor = self._client.get_executor(pure=False)
        if not self.count():
            print("The scheduler has no workers yet. Waiting for one.", file=sys.stderr)

    def count(self) -> int:
        try:
            if self._client.status == "running":
                return int(sum(self._client.nthreads().values()))
        except OSError:
            pass
        raise LinkError(f"the Dask scheduler at {self._address} has gone")

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        future: Future[_Result] = self._executor.submit(
            _if_same_code, source_hash(function.__module__), loaded_sources(), function, *arguments
        )
        return future

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, self._killed)

    def close(self) -> None:
        self._client.close()


def _if_same_code(code: str, plugins: dict[str, str], function: Callable[..., _Result], *arguments: Any) -> _Result:
    if code != source_hash(function.__module__):
        raise RuntimeError("it has another release of proxops: install the same one on every machine")
    load_sources(plugins)
    return function(*arguments)


def workers_for(scheduler: str | None, cores: int | None) -> Workers:
    if scheduler and cores:
        raise InputError("give either --scheduler or --cores, not both")
    return Cluster(scheduler) if scheduler else Cores(cores)


def give_up_if_stopped() -> None:
    """For a long task to call now and then, so that closing this machine's workers does not wait for it."""
    if (stop := getattr(_this_thread, "stop", None)) and stop.is_set():
        raise CancelledError


def in_order(
    workers: Workers,
    function: Callable[..., _Result],
    tasks: Iterable[tuple[Any, ...]],
    should_stop: Callable[[], bool],
) -> Iterator[tuple[tuple[Any, ...], _Result | None]]:
    """Each task's arguments and result, until `should_stop`. The result is None if it kept killing its workers."""
    waiting = iter(tasks)
    running: deque[tuple[tuple[Any, ...], Future[_Result]]] = deque()
    while not should_stop():
        room = _TASKS_AHEAD * max(workers.count(), 1)
        while len(running) < room and (arguments := next(waiting, None)) is not None:
            running.append((arguments, workers.submit(function, *arguments)))
        if not running:
            return
        if wait([running[0][1]], _LOOK_INTERVAL_S).done:
            arguments, future = running.popleft()
            try:
                result = future.result()
            except InputError:
                raise
            except Exception as error:
                if not workers.is_loss(error):
                    raise LinkError(f"a worker failed: {error!r}") from error
                result = None
            yield arguments, result
