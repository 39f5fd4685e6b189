"""Draw the demo's result in the terminal: the last forecast against the load that came, and the errors."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
import plotext
from rich.console import Console
from rich.table import Table
from rich.text import Text

from feedercast.edge.wording import amount_text
from feedercast.tools.evaluation.scores import NAIVE, scorable, score

WIDEST, HEIGHT = 100, 20  # characters
BAND, FORECAST, ACTUAL = 238, 39, 208  # of the terminal's 256 colours: grey, blue and orange
SHADE = "░"  # the band, where there is no colour
TICK_HOURS = 3


def draw(console: Console, table: pd.DataFrame, unit: str, timezone: str) -> None:
    """Draw the last day of a table that has the columns which `evaluation/scores.py` reads."""
    day = table[table["origin"] == table["origin"].max()]
    clock = pd.DatetimeIndex(day["time"]).tz_convert(timezone)
    width, coloured = min(console.width, WIDEST), console.color_system in ("256", "truecolor") and not console.no_color
    console.print(Text(f"\nThe last forecast, for {clock[0]:%A} {clock[0].day} {clock[0]:%B %Y}, in {unit}", "bold"))
    console.print(shaded(curves(day, clock, width), band(day, clock, width), coloured), no_wrap=True)
    swatch = ("  ", f"on color({BAND})") if coloured else 2 * SHADE
    legend = (("⠒⠒ forecast", f"color({FORECAST})"), "    ", swatch, " its 5-95% band    ")
    console.print(Text.assemble("      ", *legend, ("•• the load that came", f"color({ACTUAL})")))
    if not scorable(table).empty:
        console.print("", errors(table, day, unit))


def draw_heat(console: Console, forecast: dict[str, Any]) -> None:
    """Print what the daemon's message of that day says of the transformer."""
    keys, unit, day = forecast["heat"]["transformer"], forecast["unit"], forecast["verdict"]["days"][0]
    heat, hours = day["heat"], forecast["step_minutes"] / 60
    over = hours * sum(abs(load) > keys["rating"] for load in forecast["load"])
    buy = hours * sum(sum(window["buy"]) for window in day["windows"])
    console.print(
        Text(f"\nThat day on a made-up transformer of {amount_text(keys['rating'])} {unit}, in a kiosk", "bold")
    )
    grid = Table.grid(padding=(0, 4, 0, 0))
    grid.add_row("over its nameplate", f"for {over:g} hours")
    band = f"{heat['q10']:.0f} to {heat['q90']:.0f}"
    grid.add_row("highest hot spot", f"{heat['q50']:.0f} °C ({band}), against a limit of {keys['hot_spot_limit']} °C")
    grid.add_row("life that it uses", f"{amount_text(heat['ageing_hours'])} hours")
    grid.add_row("verdict", f"{day['state']}, with {f'{amount_text(buy)} {unit}h' if buy else 'nothing'} to buy")
    console.print(grid)


def curves(day: pd.DataFrame, clock: pd.DatetimeIndex, width: int) -> Text:
    set_axes(day, clock, width)
    plotext.plot(list(range(len(day))), day["forecast"].tolist(), marker="braille", color=FORECAST)
    known = np.flatnonzero(day["actual"].notna())
    known = known[:: math.ceil(len(day) / (0.6 * width))]  # dots in every column would hide the line
    plotext.scatter(known.tolist(), day["actual"].iloc[known].tolist(), marker="dot", color=ACTUAL)
    return Text.from_ansi(plotext.build().rstrip("\n"))


def band(day: pd.DataFrame, clock: pd.DatetimeIndex, width: int) -> str:
    """Draw the same axes with SHADE in each cell of the band."""
    set_axes(day, clock, width)
    places = np.linspace(0, len(day) - 1, 2 * width)
    low, high = (np.interp(places, range(len(day)), day[edge]) for edge in ("q05", "q95"))
    plotext.scatter(np.tile(places, HEIGHT).tolist(), np.linspace(low, high, HEIGHT).ravel().tolist(), marker=SHADE)
    return Text.from_ansi(plotext.build().rstrip("\n")).plain


def shaded(picture: Text, mask: str, coloured: bool) -> Text:
    """Put the band behind the curves, which plotext cannot do with its one mark for each cell."""
    if not coloured:
        picture.plain = "".join(back if cell == " " else cell for cell, back in zip(picture.plain, mask, strict=True))
        return picture
    for run in re.finditer(f"{SHADE}+", mask):
        picture.stylize(f"on color({BAND})", *run.span())
    return picture


def set_axes(day: pd.DataFrame, clock: pd.DatetimeIndex, width: int) -> None:
    plotext.clear_figure()
    plotext.theme("clear")
    plotext.limit_size(False, False)
    plotext.plot_size(width, HEIGHT)
    ticks = np.unique(clock.hour // TICK_HOURS, return_index=True)[1]
    plotext.xticks(ticks.tolist(), clock[ticks].strftime("%H:%M").tolist())
    values = day[["q05", "q95", "forecast", "actual"]].to_numpy(float)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    low, high = (low, high) if low < high else (low - 1, high + 1)
    plotext.ylim(low, high)
    levels = round_levels(low, high)
    plotext.yticks(levels, [f"{level:,.10g}" for level in levels])


def round_levels(low: float, high: float) -> list[float]:
    """Choose a few multiples of 1, 2 or 5 times a power of ten."""
    rough = (high - low) / 7
    decade = 10 ** np.floor(np.log10(rough))
    gap = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    return [float(gap * count) for count in range(int(np.ceil(low / gap)), int(high // gap) + 1)]


def errors(table: pd.DataFrame, day: pd.DataFrame, unit: str) -> Table:
    periods = {"that day": day, f"all {table['origin'].nunique()} days": table}
    periods = {name: rows for name, rows in periods.items() if not scorable(rows).empty}
    grid = Table("Mean absolute error", box=None, padding=(0, 4, 0, 0))
    for name in periods:
        grid.add_column(name, justify="right")
    for name, column, style in (("feedercast", "forecast", f"color({FORECAST})"), (NAIVE, "naive", "")):
        scores = [score(rows, column) for rows in periods.values()]
        cells = (
            f"{amount_text(each.mae)} {unit}{'' if each.mape is None else f' ({each.mape:.1f}%)'}" for each in scores
        )
        grid.add_row(name, *map(Text, cells), style=style)
    return grid
