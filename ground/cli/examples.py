"""The command `examples`."""

from typing import Annotated

import typer


def examples(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> int:
    """List the examples, or print one to start from: a scenario, or a plug-in."""
    import sys
    import tomllib

    from ground.errors import InputError
    from ground.examples import example_names, example_path, plugin_names, plugin_path
    from ground.files.tables import suggest

    texts = {example: example_path(example).read_text(encoding="utf-8") for example in example_names()}
    titles = {example: tomllib.loads(text)["name"] for example, text in texts.items()}
    texts |= {plugin: plugin_path(plugin).read_text(encoding="utf-8") for plugin in plugin_names()}
    if name is None:
        for example, title in titles.items():
            print(f"{example:20}{title}")
        print(f"And plug-ins: {', '.join(plugin_names())}", file=sys.stderr)
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"there is no example '{name}'. {suggest(name, texts)}")
    return 0
