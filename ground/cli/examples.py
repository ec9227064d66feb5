"""The command `examples`."""

from typing import Annotated

import typer


def examples(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> int:
    """List the examples, or print one to start from."""
    import tomllib

    from ground.errors import InputError
    from ground.examples import example_names, example_path
    from ground.files.tables import suggest

    texts = {example: example_path(example).read_text(encoding="utf-8") for example in example_names()}
    if name is None:
        for example, text in texts.items():
            print(f"{example:20}{tomllib.loads(text)['name']}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(f"there is no example '{name}'. {suggest(name, texts)}")
    return 0
