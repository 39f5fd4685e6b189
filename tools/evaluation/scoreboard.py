"""Print a backtest's scores as tables for the terminal."""

from collections.abc import Mapping
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from feedercast.tools.evaluation.backtesting import Backtest
from feedercast.tools.evaluation.scores import Scores, score
from feedercast.tools.wording.notes import counted

KEY = """\
MAE is the mean absolute error, and "vs naive" is its share of that of the same time last week: lower is better.
The last two columns give the share of readings inside the forecast's bands, which should be 90% and 80%."""


@dataclass(frozen=True)
class Warnings:
    """Count the days by whether a warning was given and whether the limit was passed."""

    hits: int
    misses: int
    false_alarms: int
    quiet: int

    def __str__(self) -> str:
        misses = f"{self.misses:,} {'miss' if self.misses == 1 else 'misses'}"
        others = counted(self.false_alarms, "false alarm"), counted(self.quiet, "quiet day")
        return ", ".join([counted(self.hits, "hit"), misses, *others])


def count_warnings(result: Backtest, limit: float, side: str) -> Warnings:
    """Days without any reading are left out."""
    load = result.table["actual"] if side == "import" else -result.table["actual"]
    peaks = load.groupby(result.table["origin"]).max()
    days = [
        (forecast.risk(limit, side).warning, peak > limit)
        for forecast, peak, measured in zip(result.forecasts.values(), peaks, peaks.notna(), strict=True)
        if measured
    ]
    return Warnings(*(days.count(kind) for kind in ((True, True), (False, True), (True, False), (False, False))))


def bank_scores(result: Backtest) -> dict[str, Scores]:
    """Score each bank of a mix alone."""
    if not result.bundle.model.site["mixes"]:
        return {}
    banks = result.banks
    return {f"  {name} bank": score(result.table.assign(bank=banks[name]), "bank") for name in banks}


def show_scores(rows: Mapping[str, tuple[Scores, Scores]], first_column: str) -> None:
    """Each row is a forecast's scores, and the naive forecast's on the same slots."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    table.add_column(first_column, no_wrap=True)
    for heading in ("MAE", "vs naive", "RMSE", "MAPE", "peak error", "pinball", "5-95%", "10-90%"):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, (scores, naive) in rows.items():
        table.add_row(
            Text(name),
            amount(scores.mae),
            f"{scores.mae / naive.mae:.3f}" if naive.mae else "",
            amount(scores.rmse),
            "" if scores.mape is None else f"{scores.mape:.2f}%",
            amount(scores.peak_error),
            amount(scores.pinball),
            *("" if share is None else f"{share:.1%}" for share in (scores.coverage_90, scores.coverage_80)),
        )
    Console(width=200).print(table)
    print(f"\n{KEY}")


def amount(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 1000 else f"{value:#.4g}"
