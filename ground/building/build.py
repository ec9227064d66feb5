"""Puts the library's files in a folder."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from fsw.executive.memory import SPARE_SEGMENTS, image_bytes, memory_bytes
from fsw.kernels.assembling import NotAssembled, Target
from fsw.kernels.export import object_file
from fsw.library.configuration import RELEASE, configuration_of
from fsw.library.entries import ENTRIES, HEAD_BYTES
from fsw.parameters import FlightParameters
from fsw.plugins.registry import loaded
from fsw.sequencer.certificate import MOST_PARTS
from fsw.sequencer.steps import MAX_STEPS
from fsw.sequencer.tables import Upload, imaging, validating
from ground.building.header import header
from ground.building.sources import parameters_source, table_source
from ground.errors import InputError
from ground.scenario.plan import Plan
from telemetry_defs.slices import finished

_GENERATED_SOURCES = ("proxops.h", "parameters.c", "table.c")
_LIBM_STACK_BYTES = 2048  # glibc's and newlib's functions of doubles take under a kilobyte


@dataclass(frozen=True)
class BuildOptions:
    target: Target
    most_steps: int = MAX_STEPS  # of any table that it is to fly
    by_clock: bool = True  # otherwise it keeps nothing for late packets


@dataclass(frozen=True)
class Build:
    """Sizes are in bytes."""

    folder: str
    files: tuple[str, ...]
    target: str
    cpu: str
    object_bytes: int
    memory_bytes: int
    stack_bytes: int
    most_steps: int
    table_hash: str
    plugins: list[str]


def _check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file. Give -o a folder")
    for path in (folder / name for name in _GENERATED_SOURCES):
        if path.exists() and b"`proxops build` wrote this file" not in path.read_bytes()[:200]:
            raise InputError(f"{path}: `proxops build` did not write it, so it is kept. Choose another folder")


def build(parameters: FlightParameters, plan: Plan, folder: Path, options: BuildOptions) -> Build:
    """Write the library, with every loaded plug-in. An existing main.c is kept, since it is meant to be edited."""
    upload, parts, target = Upload.checked(plan.rows, plan.verification), loaded(), options.target
    finished(validating(upload, parameters))
    least = max(len(upload.steps), len(upload.verification.get("tube", [])) - SPARE_SEGMENTS)
    if not least <= options.most_steps <= MAX_STEPS:
        raise InputError(f"--max-steps: for this plan it must be from {least} to {MAX_STEPS}")
    if len(parts) > MOST_PARTS:
        raise InputError(f"the library takes at most {MOST_PARTS} parts of plug-ins, and {len(parts)} are loaded")
    _check_folder(folder)
    try:
        assembled = object_file(ENTRIES, [part.code for part in parts], target)
    except NotAssembled as error:
        raise InputError(f"cannot build for {' '.join(target).strip()}: {error}") from None
    configuration = configuration_of(parameters, parts, options.most_steps, options.by_clock)
    memory, stack = HEAD_BYTES + int(memory_bytes(configuration.setup)), max(assembled.stack_bytes.values())
    stack += _LIBM_STACK_BYTES
    figures: dict[str, tuple[int | str, str]] = {
        "RELEASE": (RELEASE, "A hash of the flight software's source."),
        "MACHINE": (f"{target.triple} {target.cpu or 'generic'}, as a C library", "As a log names it."),
        "MEMORY_BYTES": (memory, "All that the library keeps."),
        "STACK_BYTES": (stack, f"The most that any call takes, with {_LIBM_STACK_BYTES} for libm."),
        "MOST_STEPS": (options.most_steps, "Of a table."),
        "IMAGE_BYTES": (image_bytes(options.most_steps, options.most_steps + SPARE_SEGMENTS), "Of the largest table."),
    }
    contents = {
        "proxops.o": assembled.code,
        "proxops.h": header(figures).encode(),
        "parameters.c": parameters_source(configuration).encode(),
        "table.c": table_source(finished(imaging(upload))).encode(),
    }
    if not (folder / "main.c").exists():
        contents["main.c"] = resources.files(__package__).joinpath("main.c").read_bytes()
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in contents.items():
        (folder / name).write_bytes(data)
    sizes = len(assembled.code), memory, stack, options.most_steps
    return Build(str(folder), tuple(contents), *target, *sizes, upload.table_hash, [part.name for part in parts])
