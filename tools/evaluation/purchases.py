"""List what a verdict's windows would have had an operator buy, slot by slot."""

import numpy as np

from feedercast.edge.congestion.limits import SIDES
from feedercast.edge.messages.verdict import DayVerdict
from feedercast.kernels.layout import Integers, Reals

PURCHASE_COLUMNS = tuple(f"{side}_{amount}" for side in SIDES for amount in ("need", "buy"))


def purchases(day: DayVerdict, times: Integers) -> dict[str, Reals]:
    """Return the PURCHASE_COLUMNS of each side that has a limit, by slot. They are NaN outside a window."""
    sides = [risk.side for risk in day.risks]
    columns = {name: np.full(len(times), np.nan) for name in PURCHASE_COLUMNS if name.startswith(tuple(sides))}
    for window in day.windows:
        inside = (times >= window.start) & (times < window.end)
        columns[f"{window.side}_need"][inside], columns[f"{window.side}_buy"][inside] = window.need, window.buy
    return columns
