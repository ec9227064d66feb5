"""What the functions return. Each has a one-line `repr` and shows itself in a notebook; a result also gives figures.

All but Flight extend a class of the layers below, which cannot import the reports.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from ground.errors import InputError
from ground.montecarlo.result import CampaignResult
from ground.montecarlo.single import Flown
from ground.report import campaign as campaign_report, cell, flight as flight_report, plan as plan_report
from ground.report.page import shown
from ground.report.plotly_objects import plotly_figures
from ground.scenario import load, plan as plans
from ground.telemetry.arrays import Arrays, channel_arrays
from ground.telemetry.held import HeldArchive
from ground.verification import verdict as verdicts

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def _values(instance: object, declared_by: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(declared_by)}


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _with_failures(word: str, failures: list[str]) -> str:
    return f"{word}, {_counted(len(failures), 'failure')}" if failures else word


class Plan(plans.Plan):
    """A table of `steps`, with its `verification` record if it has been verified."""

    @classmethod
    def of(cls, plan: plans.Plan) -> Self:
        return cls(**_values(plan, plans.Plan))

    def __eq__(self, other: object) -> bool:
        """A dataclass would equal only its own class."""
        if not isinstance(other, plans.Plan):
            return NotImplemented
        return plans.Plan(**_values(self, plans.Plan)) == plans.Plan(**_values(other, plans.Plan))

    def __repr__(self) -> str:
        record = "with" if self.verification else "without"
        return f"<Plan {self.source!r}: {_counted(len(self.steps), 'step')}, {record} a verification record>"

    def _repr_html_(self) -> str:
        return cell.plan_cell(self)


class Scenario(load.Scenario):
    """The vehicles, their errors and the requirements. `file` holds its keys, and `text` its TOML."""

    @classmethod
    def of(cls, scenario: load.Scenario) -> Self:
        return cls(**_values(scenario, load.Scenario))

    @property
    def plan(self) -> Plan:
        """The scenario's own steps."""
        return Plan.of(super().plan)

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}, from {self.source!r}: {_counted(len(self.file.step), 'step')}>"

    def _repr_html_(self) -> str:
        return cell.scenario_cell(self)


@dataclass(frozen=True, repr=False, kw_only=True)
class Verdict(verdicts.Verdict):
    """Whether a plan meets its requirements: the keys of `proxops verify --json`, the `plan` and its `scenario`."""

    scenario: Scenario

    @classmethod
    def of(cls, verdict: verdicts.Verdict, scenario: load.Scenario) -> Self:
        values = _values(verdict, verdicts.Verdict) | {"plan": Plan.of(verdict.plan)}
        return cls(**values, scenario=Scenario.of(scenario))

    def as_json(self) -> dict[str, Any]:
        """What `proxops verify --json` prints."""
        return verdicts.Verdict(**_values(self, verdicts.Verdict)).as_json()

    def figures(self) -> "dict[str, Figure]":
        """The plots of the plan's report, by title. The plan is analysed again, to trace its missed burns."""
        return plotly_figures(
            plan_report.plan_figures(plan_report.PlanPlots(self.scenario, self.plan, linear=not self.flights))
        )

    def __repr__(self) -> str:
        word = _with_failures("verified" if self.verified else "not verified", self.failures)
        delta_v, dispersion = shown(self.dv_3sigma_m_s, "m/s"), shown(self.final_dispersion_3sigma_m, "m")
        return f"<Verdict {self.scenario.name!r}: {word}; 3 sigma delta-v {delta_v}, final dispersion {dispersion}>"

    def _repr_html_(self) -> str:
        head, steps = plan_report.plan_head(self.scenario, self), plan_report.step_table(self)
        return cell.cell("Verdict", self.scenario.name, head, cell.folded("Steps", steps))


@dataclass(frozen=True, repr=False, eq=False)
class Flight:
    """One flight: the keys of `proxops run --json`, and `channels`. What a refused flight lacks is None."""

    outcome: str  # completed, aborted, collision or refused
    failures: list[str]  # empty if the flight did all that is required
    time_s: float | None
    final_position_m: list[float] | None  # true, in RIC
    final_velocity_m_s: list[float] | None
    final_miss_m: float | None  # from the nominal's end
    min_range_m: float | None
    dv_total_m_s: float | None
    propellant_kg: float | None  # with nozzles
    contact: dict[str, Any] | None  # if the ports touched: the six quantities, and `captured`
    closed_nozzles: list[int]  # from 1
    navigation_within_3sigma: float | None  # a share
    cycles: int
    cycles_per_s: float
    missed_deadlines: int
    alarms: list[dict[str, Any]]  # the first of each monitor: its time_s, monitor, cause and response
    late_packets: int
    lost_packets: int
    repeated_packets: int
    dropped_messages: int
    log: None
    warnings: list[str]
    _flown: Flown
    _title: str
    final_target_position_m: list[float] | None = None  # true, about the central body, in GCRF axes

    @classmethod
    def of(cls, flown: Flown, title: str) -> Self:
        return cls(**flown.summary, _flown=flown, _title=title)

    @cached_property
    def channels(self) -> Arrays:
        """Arrays by channel name, as `read_log` gives them for a log. A refused flight has none."""
        packets = self._flown.recording.packets() if self._flown.recording else {}
        return channel_arrays(
            lambda message: [packets[message]] if message in packets else [], self._flown.story.parameters
        )

    def as_json(self) -> dict[str, Any]:
        """What `proxops run --json` prints."""
        return dict(self._flown.summary)

    def figures(self) -> "dict[str, Figure]":
        """The plots of the flight's report, by title."""
        if not (recording := self._flown.recording):
            raise InputError(f"the flight was refused, so there is nothing to plot: {self.failures[0]}")
        story, packets = self._flown.story, recording.packets()
        if not len(story.on_times.series.times):
            story.take_firings(packets)
        archive = HeldArchive(story, packets, self.channels)
        return plotly_figures(flight_report.flight_figures(archive))

    def __repr__(self) -> str:
        spent = f"; delta-v {shown(self.dv_total_m_s, 'm/s')}, least range {shown(self.min_range_m, 'm')}"
        return f"<Flight {self._title!r}: {_with_failures(self.outcome, self.failures)}{spent * bool(self.cycles)}>"

    def _repr_html_(self) -> str:
        summary, recording = self.as_json(), self._flown.recording
        if recording:
            summary["min_outside_range_m"] = float(recording.cycles["truth"][-1]["min_outside_range_m"])
        return cell.cell("Flight", self._title, flight_report.flight_head(self._flown.story, summary))


@dataclass(frozen=True, repr=False, kw_only=True)
class Campaign(CampaignResult):
    """Many flights of one plan, beside LinCov: the keys of `proxops montecarlo --json`."""

    _stored: dict[str, Any]  # what `montecarlo -o` writes

    @classmethod
    def of(cls, result: CampaignResult, stored: dict[str, Any]) -> Self:
        return cls(**_values(result, CampaignResult), _stored=stored)

    def as_json(self) -> dict[str, Any]:
        """What `proxops montecarlo --json` prints."""
        return CampaignResult(**_values(self, CampaignResult)).as_json()

    def figures(self) -> "dict[str, Figure]":
        """The plots of the campaign's report, by title."""
        return plotly_figures(campaign_report.campaign_figures(self._stored))

    def __repr__(self) -> str:
        other = "the verdict" if self.verdict and self.verdict.basis == verdicts.FLIGHTS else "LinCov"
        word = _with_failures(f"{'agrees' if self.agrees else 'disagrees'} with {other}", self.failures)
        final = f"3 sigma final dispersion {shown(self.final_dispersion_3sigma_m, 'm')}"
        return f"<Campaign {self.name!r}: {_counted(self.runs, 'run')}, {word}; {final}>"

    def _repr_html_(self) -> str:
        head, steps = campaign_report.campaign_head(self._stored), campaign_report.step_table(self._stored)
        title = f"{self.name}: {_counted(self.runs, 'run')}, seed {self.seed}"
        return cell.cell("Campaign", title, head, cell.folded("At each step's end", steps))
