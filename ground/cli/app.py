"""The `proxops` command. Each command imports its machinery when it runs, so that `--help` is quick."""

import atexit
import copy
import functools
import gc
import inspect
import io
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from ground.cli import design
from ground.cli.bridge import bridge
from ground.cli.build import build
from ground.cli.check import check
from ground.cli.command import command
from ground.cli.console import console
from ground.cli.demo import demo
from ground.cli.examples import examples
from ground.cli.export import export
from ground.cli.fsw import fsw
from ground.cli.keys import keys
from ground.cli.montecarlo import montecarlo
from ground.cli.options import PluginOption
from ground.cli.plan import plan
from ground.cli.record import record
from ground.cli.replay import replay
from ground.cli.report import report
from ground.cli.run import run
from ground.cli.sim import sim
from ground.cli.sweep import sweep
from ground.cli.upload import upload
from ground.cli.verify import verify
from telemetry_defs import VERSION

app = typer.Typer(
    help="Rendezvous and proximity operations: what the ground verifies is what the spacecraft flies.",
    epilog="Exit codes: 0 done; 1 the answer is no; 2 bad input; 3 a process or link failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _with_plugins(command: Callable[..., int]) -> Callable[..., int]:
    """Adds `--plugin`, the only way in which a command comes to run a user's code."""

    @functools.wraps(command)
    def run(plugins: list[Path] | None, **options: Any) -> int:
        if plugins:
            from fsw.plugins.loading import load_plugins

            load_plugins(plugins)
        return command(**options)

    option = inspect.Parameter("plugins", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=PluginOption)
    signature = inspect.signature(command)
    vars(run)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), option])
    run.__annotations__ = command.__annotations__ | {"plugins": PluginOption}
    return run


def _explained(error: Exception) -> tuple[int, str]:
    """The exit code and the message. An error that is no fault of the input or of a link is raised again."""
    from ground.errors import InputError
    from telemetry_defs.addresses import AddressError
    from telemetry_defs.declarations import PluginError
    from telemetry_defs.ending import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_NO
    from telemetry_defs.failures import LinkError, Refusal
    from telemetry_defs.lifetime import CheckpointError, ProgramError
    from telemetry_defs.log import LogError

    if isinstance(error, InputError | AddressError | LogError | CheckpointError | PluginError | ProgramError):
        return EXIT_BAD_INPUT, f"error: {error}"
    if isinstance(error, LinkError):
        return EXIT_FAILED, f"error: {error}"
    if isinstance(error, Refusal):
        return EXIT_NO, f"refused: {error}"
    if isinstance(error, OSError) and error.filename is not None:
        return EXIT_BAD_INPUT, f"error: {error.filename}: {error.strerror}"
    raise error


def _with_exit_code(command: Callable[..., int]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            code, message = command(**options), ""
        except KeyboardInterrupt:
            from telemetry_defs.ending import EXIT_NO

            code, message = EXIT_NO, "interrupted"
            if options.get("as_json"):
                print(json.dumps({"outcome": "aborted", "failures": [message]}))
        except Exception as error:
            code, message = _explained(error)
        if message:
            print(message, file=sys.stderr)
        raise typer.Exit(code)

    return run


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"proxops {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Print the version."),
) -> None:
    # Imports make a great many objects, and all last. Searching them for garbage would take a quarter of a `verify`.
    atexit.register(gc.freeze)
    if context.invoked_subcommand not in ("fsw", "sim"):  # a rare, long search could miss a deadline
        gc.set_threshold(200_000)


for _command in (
    demo,
    examples,
    check,
    verify,
    plan,
    sweep,
    run,
    replay,
    console,
    report,
    export,
    montecarlo,
    fsw,
    sim,
    record,
    upload,
    command,
    build,
    bridge,
    keys,
):
    _takes_plugins = _command not in (demo, examples, record, bridge, keys)
    app.command()(_with_exit_code(_with_plugins(_command) if _takes_plugins else _command))

_designs = typer.Typer(
    help="Design a separation, a safety ellipse, an inspection, a spiral or the way to the Moon, as a scenario.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(_designs, name="design")
for _design in (design.separation, design.ellipse, design.inspection, design.spiral, design.translunar):
    _designs.command()(_with_exit_code(_with_plugins(_design)))


def _set_output_encoding() -> None:
    """Files and pipes get UTF-8, which Windows would not give them. A terminal shows `?` for a sign that it lacks."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_chosen = sys.stdout.isatty() or "PYTHONIOENCODING" in os.environ
        sys.stdout.reconfigure(encoding=sys.stdout.encoding if is_chosen else "utf-8", errors="replace")


def _only(name: list[str]) -> typer.Typer:
    """Without the other commands, if that is the name of one. typer would work out the options of all."""
    narrowed = copy.copy(app)
    narrowed.registered_commands = [
        each for each in app.registered_commands if [getattr(each.callback, "__name__", "")] == name
    ]
    narrowed.registered_groups = []
    return narrowed if narrowed.registered_commands else app


def main() -> None:
    _set_output_encoding()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # it would look through every installed package
    _only(sys.argv[1:2])(prog_name="proxops")
