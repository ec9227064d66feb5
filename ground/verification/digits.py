"""Figures in messages. Those of an analysis that has diverged may be of any size."""

_LARGEST = 1e9


def fixed(value: float, decimals: int = 0) -> str:
    """With that many decimals or, if the value is huge, with an exponent."""
    return f"{value:,.{decimals}f}" if abs(value) < _LARGEST else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{fixed(100.0 * share)}%"
