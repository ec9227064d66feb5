"""What the pages refer to exists: files, headings, pictures, commands and options."""

import json
import re
import shlex

import pytest
import typer.main

from ground.cli.app import app
from tests.docs.manual import ROOT, commands

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "docs/notebook.ipynb"]
every_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


def prose(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return re.sub(r"^```.*?^```|\$\$.*?\$\$", "", text, flags=re.DOTALL | re.MULTILINE)


def links(path):
    """The relative ones, each as its file and its anchor."""
    text = re.sub(r"`[^`\n]*`|\$[^$\n]*\$", "", prose(path))
    for link in re.findall(r"\]\(([^)\s]+)\)", text):
        if not re.match(r"\w+:", link):
            file, _, anchor = link.partition("#")
            yield (path.parent / file).resolve() if file else path, anchor


def anchors(path):
    """As GitHub makes them: a heading that comes again gets -1, -2 and so on."""
    names = [
        re.sub(r"[^\w\- ]", "", re.sub(r"\]\(.*?\)", "", heading).lower()).replace(" ", "-")
        for heading in re.findall(r"^#+ (.+)$", prose(path), re.MULTILINE)
    ]
    return {f"{name}-{count}" if (count := names[:i].count(name)) else name for i, name in enumerate(names)}


@every_page
def test_every_link_and_picture_resolves(path):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(path)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_every_picture_is_on_a_page():
    linked = {file for path in PAGES for file, _ in links(path)}
    assert set(ROOT.resolve().glob("docs/pictures/*.png")) - linked == set()


@every_page
def test_every_command_and_option_exists(path):
    for line in commands(path.read_text(encoding="utf-8")):
        if line.startswith("proxops "):
            command, words = typer.main.get_command(app), shlex.split(line, comments=True)[1:]
            while hasattr(command, "commands") and not words[0].startswith("-"):
                command = command.commands[words.pop(0)]
            known = {"--help"} | {name for each in command.params for name in each.opts + each.secondary_opts}
            assert {word for word in words if re.fullmatch(r"--?[a-z][a-z-]*", word)} <= known, line
