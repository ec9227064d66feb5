"""Follows a page of the manual as a reader does: saves its files, types its commands, and compares what they print.

- "Save this as `NAME`" names the file that the next block holds.
- A `sh` block holds commands. `# terminal N` leaves one running until the flight has been uploaded and commanded,
  and `# exit code 1` says that its answer is no.
- A `text` block holds lines that the commands before it print. `...` stands for lines that are left out.
"""

import math
import re
import shlex
import sys
from pathlib import Path

from tests.command_line import PROXOPS, finish

ROOT = Path(__file__).parents[2]
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_PROGRAMS = {"proxops": PROXOPS, "python": (sys.executable,)}
_SHOWN_WITHIN = 0.05  # the page may come from another processor, where a search or a flight ends a little apart


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def example(name):
    """The section "Example" of a guide."""
    return re.search(r"^## Example\n(.*?)^## ", page(name), re.DOTALL | re.MULTILINE)[1]


def commands(text):
    return [line for kind, block in _BLOCK.findall(text) if kind == "sh" for line in block.splitlines()]


def follow(operator, text):
    """Returns all that the commands print."""
    for name, content in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", text, re.DOTALL):
        operator.write(name, content)
    to_come, terminals, said, compared = commands(text), [], "", 0
    for kind, block in _BLOCK.findall(text):
        if kind == "text":
            assert_shows(said[compared:], block)
            compared = len(said)
        for line in block.splitlines() if kind == "sh" else ():
            to_come.pop(0)
            process = _start(operator, line)
            if "# terminal" in line:
                terminals.append((line, process))
                continue
            said += _output(line, process)
            while terminals and not any(each.startswith("proxops command") for each in to_come):
                said += _output(*terminals.pop())
    return said


def _start(operator, line):
    program, *arguments = shlex.split(line, comments=True)
    if program in _PROGRAMS:
        return operator.start(*arguments, program=_PROGRAMS[program])
    assert line.startswith("(cd "), f"an example may run only proxops, Python and a compiler: {line}"
    return operator.start(line, program=("sh", "-c"))


def _output(line, process):
    result = finish(process)
    assert result.returncode == int("# exit code 1" in line), (line, result.stdout, result.stderr)
    return result.stderr + result.stdout


def _reads_as(printed, shown):
    if _NUMBER.sub("#", printed).split() != _NUMBER.sub("#", shown).split():
        return False
    pairs = zip(_NUMBER.findall(printed), _NUMBER.findall(shown), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=_SHOWN_WITHIN) for a, b in pairs)


def assert_shows(said, excerpt):
    """The order holds within each part, since standard output and standard error are read apart."""
    for part in re.split(r"^\.\.\.\n", excerpt, flags=re.MULTILINE):
        unread = iter(said.splitlines())
        for shown in filter(str.strip, part.splitlines()):
            assert any(_reads_as(printed, shown) for printed in unread), f"no line reads\n{shown}\nin\n{said}"
