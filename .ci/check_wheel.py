"""Builds the sdist and the wheel into dist/, installs the wheel in a clean environment, and uses it as a user would."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("telemetry_defs/", "fsw/", "sim/", "ground/", "proxops/")
TESTED = ("--constraint", ROOT / ".constraints.txt")
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command: str | Path, folder: Path, codes: tuple[int, ...] = (0,)) -> str:
    """What it prints. Any other exit code ends the check, and so does a traceback."""
    result = subprocess.run(command, cwd=folder, env=CLEAN, capture_output=True, encoding="utf-8", errors="replace")
    if result.returncode not in codes or "Traceback" in result.stderr:
        sys.exit(f"{' '.join(map(str, command))}: exit code {result.returncode}\n{result.stdout}{result.stderr}")
    return result.stdout


def lowest_versions() -> list[str]:
    """Those that pyproject.toml allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.partition(",")[0].replace(">=", "==") for requirement in project["dependencies"]]


def newest_python() -> str:
    """Of the final releases on the PATH and in pyenv."""
    folders = [*os.get_exec_path(), *Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")).glob("versions/*/bin")]
    versions = {sys.executable: [*sys.version_info[:3]]}
    for python in (path for folder in folders for path in Path(folder).glob("python3.[1-9][0-9]")):
        said = subprocess.run([python, "--version"], capture_output=True, text=True).stdout.strip()
        if found := re.fullmatch(r"Python (\d+)\.(\d+)\.(\d+)", said):
            versions.setdefault(str(python), [*map(int, found.groups())])
    return max(versions, key=versions.__getitem__)


def environment_with(
    requirement: str | Path, folder: Path, python: str = sys.executable, versions: Sequence[str | Path] = TESTED
) -> Path:
    """The folder of its programs."""
    call(python, "-m", "venv", folder, folder=ROOT)
    programs = folder / ("Scripts" if sys.platform == "win32" else "bin")
    pip = (programs / "python", "-m", "pip", "install", "--disable-pip-version-check")
    call(*pip, *versions, requirement, folder=folder)
    return programs


def source_files() -> list[str]:
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=ROOT)
    return [name for name in listed.split("\0") if (ROOT / name).is_file()]


def build(sources: list[str], work: Path) -> tuple[Path, Path]:
    """The sdist, and the wheel made from it. It works on a copy, where no earlier build can make up for a file."""
    for name in sources:
        (work / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, work / "source" / name)
    python = environment_with("build", work / "builder") / "python"
    call(python, "-m", "build", "--outdir", "built", "source", folder=work)
    shutil.copytree(work / "built", ROOT / "dist", dirs_exist_ok=True)
    (sdist,), (wheel,) = (work / "built").glob("*.tar.gz"), (work / "built").glob("*.whl")
    return sdist, wheel


def check_contents(sdist: Path, wheel: Path, sources: list[str]) -> None:
    wanted = {name for name in sources if name.startswith(PACKAGES)}
    with tarfile.open(sdist) as tar, zipfile.ZipFile(wheel) as archive:
        in_sdist = {member.name.partition("/")[2] for member in tar if member.isfile()}
        in_wheel = {name for name in archive.namelist() if ".dist-info/" not in name}
    faults = [f"the sdist lacks {name}" for name in wanted - in_sdist]
    faults += [f"the sdist holds {name}" for name in in_sdist if name.startswith("tests/")]
    faults += [f"the wheel lacks {name}" for name in wanted - in_wheel]
    faults += [f"the wheel holds {name}" for name in in_wheel - wanted]
    if faults:
        sys.exit("\n".join(sorted(faults)))
    print(f"{sdist.name} and {wheel.name} hold all {len(wanted)} files of the packages, and no tests")


def run_demo(proxops: Path, folder: Path) -> None:
    folder.mkdir()
    demo = json.loads(call(proxops, "demo", "--json", folder=folder))
    if not Path(demo["report"]).is_file():
        sys.exit("the demo wrote no report")
    print(
        f"demo, on {call(proxops.with_name('python'), '--version', folder=folder).strip()}: {demo['outcome']}",
        flush=True,
    )


def use(proxops: Path, folder: Path, fly: bool) -> None:
    def ask(*arguments: str, codes: tuple[int, ...] = (0,)) -> Any:
        return json.loads(call(proxops, *arguments, "--json", folder=folder, codes=codes))

    def try_example(name: str) -> str:
        text = call(proxops, "examples", name, folder=folder)
        if "`proxops plan" in text and "step" not in tomllib.loads(text):
            call(proxops, "check", name, folder=folder)
            return f"{name}: a goal with no steps"
        if "It needs the extra" in text:
            refusal = subprocess.run([proxops, "verify", name], cwd=folder, env=CLEAN, capture_output=True, text=True)
            if refusal.returncode != 2 or "'.[sky]'" not in refusal.stderr:
                sys.exit(f"{name} does not say how to install its extra:\n{refusal.stdout}{refusal.stderr}")
            return f"{name}: needs the extra"
        verified = ask("verify", name, codes=(0, 1))["verified"]  # some published plans miss their limits
        flown = f", {ask('run', name, codes=(0, 1))['outcome']}" if fly else ""
        return f"{name}: {'verified' if verified else 'not verified'}{flown}"

    run_demo(proxops, folder)
    script = "import proxops; flight = proxops.fly('vbar-hop'); flight._repr_html_(); flight.figures(); print(flight)"
    print(call(proxops.with_name("python"), "-c", script, folder=folder), end="", flush=True)
    names = [line.split()[0] for line in call(proxops, "examples", folder=folder).splitlines()]
    with ThreadPoolExecutor(1 if fly else 2) as pool:
        for line in pool.map(try_example, names):
            print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit by its git URL, and build nothing")
    parser.add_argument("--fly", action="store_true", help="run every example too")
    parser.add_argument("--lowest", action="store_true", help="run the demo on the lowest versions allowed too")
    parser.add_argument("--newest", action="store_true", help="run the demo on this machine's newest Python too")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="proxops-") as temporary:
        work = Path(temporary)
        requirement: str | Path
        if options.git:
            requirement = f"git+{ROOT.as_uri()}@{call('git', 'rev-parse', 'HEAD', folder=ROOT).strip()}"
        else:
            sources = source_files()
            sdist, requirement = build(sources, work)
            check_contents(sdist, requirement, sources)
        use(environment_with(requirement, work / "user") / "proxops", work / "empty", options.fly)
        if options.lowest:
            print("With the lowest versions:", *lowest_versions())
            run_demo(environment_with(requirement, work / "lowest", versions=lowest_versions()) / "proxops", work / "a")
        if options.newest:  # as a user installs it, with whatever pip picks
            run_demo(environment_with(requirement, work / "newest", newest_python(), ()) / "proxops", work / "b")


if __name__ == "__main__":
    main()
