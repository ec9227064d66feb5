"""The start of the `proxops` command, and of `python -m proxops`."""

import sys

from proxops.hiding import HiddenPackageError, check_packages

_EXIT_BAD_INPUT = 2  # as in telemetry_defs, which may be the package that is hidden


def main() -> None:
    try:
        check_packages()
    except HiddenPackageError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(_EXIT_BAD_INPUT)
    from ground.cli import app

    app.main()


if __name__ == "__main__":
    main()
