"""Times `proxops verify` against `verify --linear`, as whole commands."""

import statistics
import sys
import time

from command_line import ask

EXAMPLES = (
    "elliptic-approach",
    "iss-plan",
    "iss-spiral",
    "geo-inspection",
    "dart",
    "iss-approach",
    "two-triggers",
    "nrho-rendezvous",
)


def timed(*arguments):
    began = time.perf_counter()
    verdict = ask("verify", *arguments)
    return time.perf_counter() - began, verdict


def main():
    timed(EXAMPLES[0], "--linear")  # compiles
    print("| example | `--linear`, s | whole, s | ratio | flights | basis | in doubt |\n" + "|---" * 7 + "|")
    for name in sys.argv[1:] or EXAMPLES:
        first, verdict = timed(name)
        whole = statistics.median([first, *(timed(name)[0] for _ in range(0 if verdict["reason"] else 2))])
        linear = statistics.median(timed(name, "--linear")[0] for _ in range(3))
        cells = f"{linear:.1f} | {whole:.1f} | {whole / linear:.1f} | {verdict['flights']} | {verdict['basis']}"
        print(f"| `{name}` | {cells} | {'yes' if verdict['reason'] else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
