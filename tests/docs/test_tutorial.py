"""Follows docs/tutorial.md, with its files and commands as they stand there."""

import re
import shlex

from tests.command_line import finish


def test_the_tutorial_works_as_written(operator, pytestconfig):
    page = (pytestconfig.rootpath / "docs/tutorial.md").read_text(encoding="utf-8")
    operator.write(*re.search(r"Save this as `(.+?)`.*?```toml\n(.*?)```", page, re.DOTALL).groups())
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines()
    terminals, said = {}, {}
    for line in lines:
        program, *arguments = shlex.split(line, comments=True)
        assert program == "proxops"
        if "# terminal" in line:
            terminals[arguments[0]] = operator.start(*arguments)
            continue
        results = {arguments[0]: operator.run(*arguments)}
        while terminals:  # the upload has set them going
            command, process = terminals.popitem()
            results[command] = finish(process)
        for command, result in results.items():
            assert result.returncode == int("# exit code 1" in line), (command, result.stdout, result.stderr)
            said.setdefault(command, []).append(result.stdout)

    assert {"plan", "verify", "upload", "fsw", "sim", "record", "run", "replay", "report"} <= said.keys()
    passed, failed = (text.splitlines() for text in said["verify"])
    assert "VERIFIED" in passed
    assert "NOT VERIFIED" in failed
    assert "COMPLETED" in said["record"][0]
    truth = operator.messages("hop.mcap", "truth")[-1]
    assert sum((a - b) ** 2 for a, b in zip(truth["position_m"], (0, -100, 0), strict=True)) < 5**2
    assert "A hop along the V-bar" in (operator.folder / "hop.html").read_text(encoding="utf-8")
