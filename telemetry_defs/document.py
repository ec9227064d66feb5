"""`python -m telemetry_defs.document` prints docs/dictionary.md."""

from collections.abc import Iterator
from typing import Any

from telemetry_defs.dictionary import DICTIONARY, DICTIONARY_HASH, type_of

_PARTS = {
    "packets": "Packets",
    "messages": "Other messages",
    "commands": "Commands",
    "controls": "Controls of the simulator",
    "table": "The table",
}


def _kind(field: dict[str, Any]) -> str:
    if name := field.get("enum") or field.get("group"):
        return f"`{name}`"
    return type_of(field) + (f" x {field['size']}" if "size" in field else "")


def _lines() -> Iterator[str]:
    yield "# The dictionary\n"
    yield "Every message on the links and in the log. [Writing a simulator](simulators.md) gives their order."
    yield "`python -m telemetry_defs.document` writes this page from `telemetry_defs/dictionary`.\n"
    yield f"Its hash, for `hello`, is `{DICTIONARY_HASH}`."
    for part, title in _PARTS.items():
        yield f"\n## {title}"
        for name, definition in DICTIONARY[part].items():
            yield f"\n### `{name}`\n\n{definition['doc']}"
            if definition["fields"]:
                yield "\n| field | type | unit | frame | meaning |\n|---|---|---|---|---|"
            for key, field in definition["fields"].items():
                notes = " | ".join(field.get(note, "") for note in ("unit", "frame", "doc"))
                yield f"| `{key}` | {_kind(field)}{', optional' * ('since' in field)} | {notes} |"
    yield "\n## Enumerations\n\nEach is sent as its number.\n\n| name | values |\n|---|---|"
    for name, labels in DICTIONARY["enums"].items():
        yield f"| `{name}` | {', '.join(f'{number} {label}' for number, label in enumerate(labels))} |"
    yield "\n## Events\n\n| name | severity | text, with its `values` |\n|---|---|---|"
    for name, event in DICTIONARY["events"].items():
        yield f"| `{name}` | {event['severity']} | {event['text']} |"


def document() -> str:
    return "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    print(document(), end="")
