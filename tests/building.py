"""Compiles what `proxops build` writes, for this machine or for another under qemu."""

import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest

from fsw.kernels.assembling import Target
from ground.building.build import BuildOptions, build
from ground.verification.verify import verify

STRICT = ("-O2", "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror")
DRIVER = Path(__file__).with_name("drive.c")


class Toolchain(NamedTuple):
    compiler: str
    options: tuple[str, ...] = ()
    build_options: tuple[str, ...] = ()
    emulator: str = ""

    def require(self):
        for program in filter(None, (self.compiler, self.emulator)):
            if not shutil.which(program):
                pytest.skip(f"{program} is not installed; .ci/run names its package")
        return self

    def link(self, folder, main="main.c", output="flight"):
        """The command that runs it."""
        sources = main, "parameters.c", "table.c", "proxops.o"
        subprocess.run(
            [self.compiler, *STRICT, *self.options, "-I.", "-o", output, *sources, "-lm"], cwd=folder, check=True
        )
        return f"{self.emulator} {folder / output}".strip()


HERE = Toolchain("cc", ("-pthread",))
AARCH64 = Toolchain("aarch64-linux-gnu-gcc", ("-static",), ("--target", "aarch64-linux-gnu"), "qemu-aarch64-static")
ARMV7 = Toolchain("arm-linux-gnueabihf-gcc", ("-static",), ("--target", "armv7-linux-gnueabihf"), "qemu-arm-static")
CORTEX_M7 = Toolchain(
    "arm-none-eabi-gcc",
    ("-mcpu=cortex-m7", "-mfloat-abi=hard", "-mfpu=fpv5-d16", "--specs=nosys.specs"),
    ("--target", "thumbv7em-none-eabihf", "--cpu", "cortex-m7"),
)


def program_for(scenario, folder, **options):
    """Built in this process, for this machine, on the scenario's own steps."""
    HERE.require()
    build(scenario.flight, verify(scenario, linear=True).plan, folder, BuildOptions(Target.of(None, None), **options))
    return HERE.link(folder)
