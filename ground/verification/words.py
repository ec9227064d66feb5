"""Parts of a verdict in words, for the terminal and the reports."""

from ground.verification.monitors import LIMIT_MONITORS, in_flights
from ground.verification.verdict import FLIGHTS, Verdict

_RARE = 1e-6


def basis_in_words(verdict: Verdict) -> str:
    if verdict.basis == FLIGHTS:
        return f"{verdict.flights} flights, with figures at their 95 % upper bounds: {verdict.reason}"
    return f"LinCov, checked by {verdict.flights} flights" if verdict.flights else "LinCov alone"


def false_alarms_in_words(verdict: Verdict) -> str:
    risks = [risk for risk in verdict.monitors if risk.monitor not in LIMIT_MONITORS]
    if (total := sum(risk.chance for risk in risks)) < _RARE:
        return f"in under {in_flights(_RARE)}"
    return f"in {in_flights(total)}; the likeliest is {max(risks, key=lambda risk: risk.chance).monitor}"
