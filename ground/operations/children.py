"""The flight and simulator processes, as children that end with their parent."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from ground.errors import InputError
from ground.operations.setups import write_setup
from telemetry_defs.ending import EXIT_BAD_INPUT, EXIT_FAILED
from telemetry_defs.failures import LinkError

_GRACE_S = 3.0


class Child:
    def __init__(self, package: str, title: str, setup: dict[str, Any], options: list[str], folder: Path) -> None:
        self.title, self._is_listening = title, False
        self._errors = folder / f"{package}.errors"
        write_setup(setup, folder / f"{package}.toml")
        # -P keeps a `sim` or `fsw` in the user's folder from standing in for ours.
        command = [sys.executable, "-P", "-m", package, str(folder / f"{package}.toml"), "--child", *options]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"}
        with self._errors.open("wb") as errors:
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=environment
            )

    def await_listening(self) -> None:
        assert self._process.stdout is not None
        self._is_listening = self._is_listening or bool(self._process.stdout.readline())
        if not self._is_listening:
            if self._process.wait() == EXIT_BAD_INPUT:
                raise InputError(self._last_words())
            raise LinkError(self.fate())

    @property
    def process_id(self) -> int:
        return self._process.pid

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    @property
    def has_crashed(self) -> bool:
        code = self._process.poll()  # a crash gives a negative code or, on Windows, a large one
        return code is not None and (not 0 <= code <= EXIT_FAILED or b"Traceback" in self._errors.read_bytes())

    def fate(self) -> str:
        code = self._process.wait()
        if code < 0:
            return f"{self.title} was killed by signal {-code}"
        return f"{self.title} ended with exit code {code}: {self._last_words()}"

    def _last_words(self) -> str:
        return self._errors.read_text(encoding="utf-8", errors="replace").strip().rpartition("\n")[2]

    def ask_to_stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()

    def close(self) -> None:
        with self._process:
            self.ask_to_stop()
            try:
                self._process.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
