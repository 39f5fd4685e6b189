"""Build the page's charts as Plotly figures in plain JSON. What all of them share is in page.js.

Plotly reads tags in its labels, so a user's text is escaped before it becomes one. Plotly also knows no time zones, so
it is given the site's wall time.
"""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from feedercast.edge.forecasting.distribution import SIGNS
from feedercast.tools.report.breakdown import BANDS, PROMISED, coverage
from feedercast.tools.report.days import mean_of
from feedercast.tools.report.evidence import Evidence, limits_in
from feedercast.tools.wording.amounts import decimals

Json = dict[str, Any]

INK, BLUE, GREY, RED, GREEN = "#17212b", "#1f6fd0", "#a3adb8", "#c5372c", "#1b8a52"
BAND_FILLS = {"5–95%": "rgba(31,111,208,0.14)", "30–70%": "rgba(31,111,208,0.22)"}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#17212b", "#a3adb8")
NAIVE = "Baseline"
MEASURED_TRACES = (NAIVE, "Without dispatch", "Measured")  # the traces that are no part of a forecast
LEAD_IN = pd.Timedelta(hours=24)  # this much measured load is drawn before the latest forecast
LONGEST_HISTORY = pd.Timedelta(days=400)  # keeps a site of quarter-hours near 1.5 MB
DAY_TICKS = [
    {"dtickrange": [None, 86_399_999], "value": "%H:%M\n%a %-d %b"},  # tick spacings in ms
    {"dtickrange": [86_400_000, "M1"], "value": "%-d %b\n%Y"},
    {"dtickrange": ["M1", None], "value": "%b\n%Y"},
]


def latest_chart(site: Evidence) -> Json:
    days = pd.concat(day.assign(mean=mean_of(site, day)) for day in site.latest_days)
    measured = site.load.loc[days.index[0] - LEAD_IN : days.index[-1]].rename("actual")
    slots = days.drop(columns=["actual", "naive"]).join(measured, how="outer")
    return load_chart(site, slots, BAND_FILLS)


def history_chart(site: Evidence) -> Json:
    """Draw the history. Forecasts from the gate and from midnight get a set of traces each, and the page shows one."""

    def chart(slots: pd.DataFrame) -> Json:
        return load_chart(site, slots.loc[history_start(site) :].drop(columns="mean", errors="ignore"), ["5–95%"])

    last = chart(site.history)
    if not site.has_two_forecasts:
        return last
    measured = [trace for trace in last["data"] if trace.get("name") in MEASURED_TRACES]
    of_gate, of_midnight = (
        [trace | {"gate": gate, "visible": not gate} for trace in traces if trace.get("name") not in MEASURED_TRACES]
        for gate, traces in ((True, chart(site.first_history)["data"]), (False, last["data"]))
    )
    return last | {"data": [*of_gate, *of_midnight, *measured]}


def history_start(site: Evidence) -> pd.Timestamp:
    start: pd.Timestamp = site.history.index[-1] - LONGEST_HISTORY
    return start


def day_chart(site: Evidence, day: pd.Timestamp) -> Json:
    slots = site.history[site.wall_times(site.history.index).normalize() == day]
    chart = load_chart(site, slots[["forecast", "actual", "q05", "q95"]], ["5–95%"])
    chart["layout"] |= {"showlegend": False, "xaxis": {"type": "date", "tickformat": "%H:%M", "dtick": 6 * 3_600_000}}
    return chart


def load_chart(site: Evidence, slots: pd.DataFrame, bands: Iterable[str]) -> Json:
    """Draw the forecast, its bands and the measured load over time."""
    if site.dispatch is not None and (dispatch := site.dispatch.reindex(slots.index, fill_value=0.0)).any():
        near = dispatch.ne(0).rolling(3, center=True, min_periods=1).max() > 0  # so that the two lines meet
        slots = slots.assign(need=slots["actual"].where(near), actual=slots["actual"] - dispatch)
    # On an even grid of wall time, a start and a step stand for all the stamps. That has one place for autumn's
    # repeated hour, which goes to the slot with the larger load, so that no peak is hidden.
    slots = slots.iloc[slots["actual"].abs().fillna(-1).argsort(kind="stable")].select_dtypes("number")
    slots = slots.set_index(site.wall_times(slots.index))
    even = slots[~slots.index.duplicated("last")].sort_index().resample(site.step, origin="start").first()
    grid = {"x0": even.index[0].isoformat(), "dx": site.step // pd.Timedelta(milliseconds=1), "mode": "lines"}
    places = decimals(float(even[["forecast", "actual"]].abs().mean().max()), digits=4)

    def trace(column: str, name: str, **style: object) -> Json:
        return grid | {"y": numbers(even[column], places), "name": name} | style

    traces = []
    for band in bands:
        traces += band_traces(even[list(BANDS[band])].round(places), band, grid)
    if "naive" in even:
        traces.append(trace("naive", NAIVE, line={"color": GREY, "width": 1.2}, visible="legendonly", legendrank=3))
    if "mean" in even:
        traces.append(trace("mean", "Mean", line={"color": BLUE, "width": 1.4, "dash": "dot"}, legendrank=3))
    traces.append(trace("forecast", "Forecast", line={"color": BLUE, "width": 2}, legendrank=2))
    if "need" in even:
        traces.append(trace("need", "Without dispatch", line={"color": GREEN, "width": 1.4}, legendrank=1))
    for side, limit in limits_in(even).items():
        even[side], stairs = SIGNS[side] * limit, {"color": RED, "width": 1.2, "dash": "dash", "shape": "hv"}
        traces.append(trace(side, f"{side.capitalize()} limit", line=stairs, meta="limit"))
    traces.append(trace("actual", "Measured", line={"color": INK, "width": 1.4}, legendrank=1))
    layout = {
        "xaxis": {"type": "date", "tickformatstops": DAY_TICKS, "hoverformat": "%a %-d %b %Y, %H:%M"},
        "yaxis": {"hoverformat": f",.{places}f"},
    }
    return {"data": traces, "layout": layout}


def band_traces(edges: pd.DataFrame, band: str, grid: Json) -> list[Json]:
    """Draw each unbroken stretch of a band as its own pair of traces, since Plotly would fill across a gap."""
    known = edges.notna().all(axis=1)
    traces: list[Json] = []
    for _, stretch in edges[known].groupby((~known).cumsum()[known]):
        edge = grid | {"x0": stretch.index[0].isoformat(), "line": {"width": 0, "color": BAND_FILLS[band]}}
        edge |= {"legendgroup": band, "showlegend": False}
        (low_name, low), (high_name, high) = stretch.items()
        traces += [
            edge | {"y": low.tolist(), **level_label(str(low_name))},
            edge
            | {"y": high.tolist(), **level_label(str(high_name))}
            | {"name": band, "fill": "tonexty", "fillcolor": BAND_FILLS[band], "showlegend": not traces},
        ]
    return traces


def level_label(quantile: str) -> Json:
    label = f"{int(quantile[1:])}%"
    return {"hovertemplate": f"%{{y}}<extra>{label}</extra>", "meta": label}


def level_line(level: float, colour: str) -> Json:
    line = {"color": colour, "width": 1.2, "dash": "dash"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "line": line}


def error_chart(errors: pd.DataFrame, xaxis: Json, kind: str = "scatter") -> Json:
    """Draw the forecast's mean absolute error beside the baseline's."""
    places = decimals(float(errors["error"].mean()))
    x = labels(errors.index)
    traces = [
        {"type": kind, "x": x, "y": numbers(errors[column], places), "name": name, "marker": {"color": colour}}
        for column, name, colour in (("error", "Forecast", BLUE), ("naive_error", NAIVE, GREY))
    ]
    return {"data": traces, "layout": {"xaxis": xaxis, "yaxis": {"rangemode": "tozero"}}}


def month_axis(months: pd.DatetimeIndex) -> Json:
    """Label up to six months, each with its year below."""
    labelled = months[:: -(-len(months) // 6)]
    ticks = {"tickvals": labels(labelled), "ticktext": list(labelled.strftime("%b<br>%Y"))}
    return {"type": "date", "hoverformat": "%B %Y"} | ticks


def coverage_chart(rows: pd.DataFrame) -> Json:
    """Draw the share of readings inside each band by day, week or month, whichever gives a readable count."""
    days = (rows["local"].max() - rows["local"].min()).days
    period = "D" if days < 28 else "7D" if days < 200 else "MS"
    shares = coverage(rows).resample(period).mean()
    colours = dict(zip(BANDS, PALETTE, strict=False))
    x = labels(shares.index)
    traces = [
        {"x": x, "y": numbers(shares[band], 3), "name": band, "mode": "lines+markers", "marker": {"color": colour}}
        for band, colour in colours.items()
    ]
    layout = {
        "xaxis": calendar_axis(),
        "yaxis": {"tickformat": ".0%", "range": [0, 1.04]},
        "shapes": [level_line(PROMISED[band], colour) for band, colour in colours.items()],
    }
    return {"data": traces, "layout": layout}


def weights_chart(site: Evidence) -> Json:
    assert site.weights is not None
    x = labels(site.wall_times(site.weights.index))
    traces = [
        {"x": x, "y": numbers(weight, 3), "name": escape(str(bank)), "mode": "lines" if len(x) > 1 else "markers"}
        for bank, weight in site.weights.items()
    ]
    layout = {"xaxis": calendar_axis(), "yaxis": {"tickformat": ".0%", "rangemode": "tozero"}, "colorway": PALETTE}
    return {"data": traces, "layout": layout}


def calendar_axis() -> Json:
    return {"type": "date", "tickformatstops": DAY_TICKS, "hoverformat": "%-d %b %Y"}


def labels(index: pd.Index) -> list[object]:
    return list(index.strftime("%Y-%m-%d %H:%M") if isinstance(index, pd.DatetimeIndex) else index.tolist())


def numbers(values: "pd.Series[float]", places: int) -> list[float | None]:
    """Round the values for JSON, which has no NaN. A null leaves a gap in the line."""
    return [value if np.isfinite(value) else None for value in values.round(places).tolist()]
