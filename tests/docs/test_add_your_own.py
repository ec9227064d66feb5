"""Follows docs/add-your-own.md, with its files and commands as they stand there."""

import re
import shlex


def test_the_page_works_as_written(operator, pytestconfig):
    page = (pytestconfig.rootpath / "docs/add-your-own.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", page, re.DOTALL):
        operator.write(name, text)
    said = {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        _, *arguments = shlex.split(line)
        result = operator.run(*arguments)
        assert result.returncode == 0, (line, result.stdout, result.stderr)
        said[arguments[0]] = result.stdout.split()
    words = {"verify": "VERIFIED", "run": "COMPLETED", "montecarlo": "AGREES", "replay": "IDENTICAL:"}
    assert [word for command, word in words.items() if word not in said[command]] == []
    assert "Stereo residuals" in (operator.folder / "mine.html").read_text(encoding="utf-8")
    assert "sensors.stereo_disparity_rad [rad]" in (operator.folder / "stereo.csv").read_text(encoding="utf-8")
