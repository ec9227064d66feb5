"""How a long check tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # why the check is long, or ""; the tasks done; the tasks in all
