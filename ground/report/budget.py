"""The error budget as a chart."""

from ground.report.figures import BURN, ESTIMATE, Figure, figure, notice, text
from ground.verification.verdict import Share

_MOST_SHOWN, _LEAST_SHARE = 10, 0.005


def _ranked(title: str, shares: dict[str, float], colour: str) -> Figure:
    keys = [key for key in sorted(shares, key=lambda key: -shares[key]) if shares[key] >= _LEAST_SHARE][:_MOST_SHOWN]
    if not keys:
        return notice(title, "No source of error adds to it.")
    sizes, rest = [100.0 * shares[key] for key in keys], 100.0 * sum(shares[key] for key in shares if key not in keys)
    keys, sizes = ([*keys, "the others"], [*sizes, rest]) if rest >= 0.05 else (keys, sizes)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": sizes,
        "y": list(map(text, keys)),
        "text": [f"{size:.1f} %" for size in sizes],
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": colour},
    }
    axes = {"xaxis": {"range": [0.0, 1.2 * max(sizes)]}, "yaxis": {"autorange": "reversed", "ticksuffix": " "}}
    return figure(title, [bars], "Share of the variance, %", "", showlegend=False, **axes)


def budget_figures(budget: list[Share]) -> list[Figure]:
    return [
        _ranked("Sources of the final dispersion", {each.source: each.dispersion_share for each in budget}, ESTIMATE),
        _ranked("Sources of the delta-v dispersion", {each.source: each.dv_share for each in budget}, BURN),
    ]
