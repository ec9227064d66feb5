"""The command `examples`."""

from typing import Annotated

import typer


def examples(name: Annotated[str | None, typer.Argument(help="The scenario or the plug-in to print.")] = None) -> int:
    """List the examples, or print one to start from."""
    import sys
    import tomllib

    from ground.errors import InputError
    from ground.examples import every_example_name, example_names, example_path, plugin_names, plugin_path
    from ground.files.tables import suggest

    paths = {each: example_path(each) for each in every_example_name()} | {
        each: plugin_path(each) for each in plugin_names()
    }
    if name is None:
        for example in every_example_name():  # a script that runs each line of the output needs no plug-in
            title = tomllib.loads(paths[example].read_text(encoding="utf-8"))["name"]
            print(f"{example:20}{title}", file=sys.stdout if example in example_names() else sys.stderr, flush=True)
        print(f"Plug-ins: {', '.join(plugin_names())}", file=sys.stderr)
    elif name in paths:
        print(paths[name].read_text(encoding="utf-8"), end="")
    else:
        raise InputError(f"there is no example '{name}'. {suggest(name, paths)}")
    return 0
