"""Define `auto` and `hourly`. Neither has a batch fit: training is the engine's own recursion over the history."""

from feedercast.kernels.codes import Inputs, Membership
from feedercast.tools.training.methods.design import Bank, Design, Material

# These learn what the calendar and the weather do at each hour, and what that left unexplained on the days before.
CAUSES = Bank("causes", Inputs.CAUSES, Membership.HOURS, rules=24, memory_days=600, ridge=0.15)
HOURLY = Bank("hourly", Inputs.RESIDUALS, Membership.HOUR_TRIANGLES, rules=6, memory_days=400, ridge=8, parent="causes")
# This learns how far each part of that forecast has held in the last weeks.
RECENT = Bank("recent", Inputs.PARTS, Membership.HOURS, rules=1, memory_days=10, ridge=10, parent="hourly")
# This has the same causes, but few rules and a short memory, so it learns a new site or season sooner.
SEASON = Bank("season", Inputs.CAUSES, Membership.HOUR_TRIANGLES, rules=3, memory_days=40, ridge=2)


def design(material: Material) -> Design:
    return Design((CAUSES, HOURLY, RECENT, SEASON), mixes=True)


def design_hourly(material: Material) -> Design:
    return Design((CAUSES, HOURLY))
