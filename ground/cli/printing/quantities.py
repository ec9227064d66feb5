"""Numbers for the terminal's tables, with a unit and decimals that show the value."""

_MOST_ADDED_DECIMALS = 2


def fixed_text(value: float, decimals: int) -> str:
    """A small value that would print as zero gets more decimals, unless it is too small for those too."""
    choices = range(decimals, decimals + _MOST_ADDED_DECIMALS + 1)
    return f"{value:.{next((each for each in choices if round(value, each)), decimals)}f}"


def length_text(metres: float, separator: str = "") -> str:
    """With its own unit, since one column of a cislunar table holds both 380,000 km and 50 m."""
    value, unit = (metres / 1e3, "km") if metres >= 1e3 else (metres, "m")
    return f"{fixed_text(value, 0 if value >= 100 else 1 if value >= 10 else 2)}{separator}{unit}"
