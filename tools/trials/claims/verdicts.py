"""Judge a claim by its cases, and write the result as a row of Markdown."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from scipy.stats import binomtest, gmean

SIGNIFICANCE = 0.05
COLUMNS = ("paper", "claim", "figure", "rival's", "won–lost", "verdict")


class Contest(NamedTuple):
    """A contest is one case of a claim, such as a site. Both figures are positive; the first is claimed to be lower."""

    claimant: float
    rival: float


def won_and_lost(cases: Collection[Contest]) -> tuple[int, int]:
    return sum(case.claimant < case.rival for case in cases), sum(case.claimant > case.rival for case in cases)


def overall(cases: Collection[Contest]) -> Contest:
    return Contest(*gmean(list(cases)))


def verdict(cases: Collection[Contest]) -> str:
    """The cases must agree, by a two-sided sign test, and the overall figures must point the same way."""
    (won, lost), means = won_and_lost(cases), overall(cases)
    side = "holds" if won > lost else "the reverse holds"
    if len(cases) == 1 and won + lost:
        return f"{side}, in one case"
    agree = won != lost and binomtest(won, won + lost).pvalue < SIGNIFICANCE
    return side if agree and (won > lost) == (means.claimant < means.rival) else "no clear difference"


def claim_row(paper: str, claim: str, cases: Collection[Contest]) -> list[str]:
    figures = (f"{value:.3f}" if value < 10 else f"{value:.1f}" for value in overall(cases))
    return [paper, claim, *figures, "{}–{}".format(*won_and_lost(cases)), verdict(cases)]


def markdown(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    head, *lines = (f"|{'|'.join(f' {cell} ' if cell else ' ' for cell in row)}|" for row in (columns, *rows))
    return "\n".join([head, "|---" * len(columns) + "|", *lines])
