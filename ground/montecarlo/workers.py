"""Who flies the batches: this machine's cores, or a Dask cluster."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from ground.errors import InputError
from ground.montecarlo.flights import Batch, Job, fly_batch
from telemetry_defs.sockets import LinkError

_CONNECT_S = 10


class Workers(Protocol):
    def count(self) -> int:
        """How many batches can fly at once. LinkError if the workers are gone for good."""

    def submit(self, job: Job, runs: range) -> Future[Batch]: ...

    def is_loss(self, error: BaseException) -> bool:
        """True if the error says that the batch itself keeps killing its workers."""

    def close(self) -> None: ...


class Cores:
    """Threads are enough, since kernels do not hold the interpreter's lock."""

    def __init__(self, count: int | None = None) -> None:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._count = count or usable or 1
        self._pool, self._stop = ThreadPoolExecutor(self._count), threading.Event()

    def count(self) -> int:
        return self._count

    def submit(self, job: Job, runs: range) -> Future[Batch]:
        return self._pool.submit(fly_batch, job, runs, self._stop)

    def is_loss(self, error: BaseException) -> bool:
        return False

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    """Dask flies the batches of a worker that dies again on another."""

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

    def count(self) -> int:
        try:
            if self._client.status == "running":
                return int(sum(self._client.nthreads().values()))
        except OSError:
            pass
        raise LinkError(f"the Dask scheduler at {self._address} has gone")

    def submit(self, job: Job, runs: range) -> Future[Batch]:
        future: Future[Batch] = self._executor.submit(fly_batch, job, runs)
        return future

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, self._killed)

    def close(self) -> None:
        self._client.close()
