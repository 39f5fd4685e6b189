"""Sum a site up in a few figures, and rank a fleet."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from feedercast.edge.messages.verdict import CLEAR, NO_LIMIT, DayVerdict
from feedercast.tools.evaluation.scores import Scores, score
from feedercast.tools.fleet.jobs import Failure
from feedercast.tools.report.days import DayFigures, figures_of
from feedercast.tools.report.evidence import Evidence
from feedercast.tools.report.quality import Incident

DETAILED_SITES = 20  # a site's page costs up to 1.5 MB, so the rest of a fleet is in the ranking only
SILENCE = pd.Timedelta(hours=2)  # as for the engine's fallback


@dataclass(frozen=True)
class Summary:
    """The scores are None until some forecast can be judged."""

    name: str
    unit: str
    measured: float  # the share of slots that have a reading
    latest: list[DayFigures]
    coming: list[DayVerdict]  # on the days that are not over
    meter_fault: Incident | None  # that lasts to the end
    period: tuple[pd.Timestamp, pd.Timestamp] | None = None  # the first and last day that is scored
    scores: Scores | None = None
    naive: Scores | None = None
    of_load: float | None = None  # the MAE as a share of the mean absolute load: unlike MAPE, defined across zero

    @property
    def against_naive(self) -> float | None:
        """Return the error as a share of the baseline's. It has no unit, so it ranks large and small sites together."""
        return self.scores.mae / self.naive.mae if self.scores and self.naive and self.naive.mae else None

    @property
    def not_clear(self) -> list[tuple[pd.Timestamp, DayVerdict]]:
        """List the coming days that have a limit and are not clear, each with its verdict."""
        return [(pd.Timestamp(day.day), day) for day in self.coming if day.state not in (CLEAR, NO_LIMIT)]

    @property
    def rank(self) -> tuple[float, str]:
        """The site that gains least over the baseline sorts first, and those that cannot be judged sort last."""
        return (1.0 if self.against_naive is None else -self.against_naive, self.name)


@dataclass
class FleetSummary:
    """This sums up one site or many. `detailed` holds the evidence for the first of `ranking`."""

    ranking: list[Summary] = field(default_factory=list)
    detailed: list[tuple[Summary, Evidence]] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.ranking) + len(self.failures)


def summarise(site: Evidence) -> Summary:
    measured = float(site.load.notna().mean()) if len(site.load) else 0.0
    latest = [figures_of(site, day) for day in site.latest_days]
    judged_here = [each.verdict for each in latest if each.verdict and not each.is_over]
    coming = list(site.verdict.days) if site.verdict else judged_here
    known = site.name, site.unit, measured, latest, coming, meter_fault(site)
    if (rows := site.scored).empty:
        return Summary(*known)
    scores, size = score(rows), float(rows["actual"].abs().mean())
    period = rows["local"].min().normalize(), rows["local"].max().normalize()
    return Summary(*known, period, scores, score(rows, "naive"), scores.mae / size if size else None)


def meter_fault(site: Evidence) -> Incident | None:
    lasting = (each for each in site.incidents if each.length >= SILENCE and each.kind != "step")
    return next((each for each in lasting if each.start + each.length > site.load.index[-1]), None)


def gather(sites: Iterable[Evidence | Failure]) -> FleetSummary:
    """Rank sites as they come. Only the tables of those that get a page are kept, so thousands fit in memory."""
    fleet = FleetSummary()
    for site in sites:
        if isinstance(site, Failure):
            fleet.failures.append(site)
            continue
        summary = summarise(site)
        fleet.ranking.append(summary)
        fleet.detailed = sorted([*fleet.detailed, (summary, site)], key=lambda pair: pair[0].rank)[:DETAILED_SITES]
    fleet.ranking.sort(key=lambda summary: summary.rank)
    return fleet
