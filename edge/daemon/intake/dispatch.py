"""The dispatch is the amount by which an operator has lowered a site's reading.

    need = reading + dispatch

So curtailed load and a battery that discharges are positive; curtailed generation and one that charges are negative.
The engine learns the need, and the record keeps both.
"""

import time

import numpy as np

from feedercast.edge.bundle import Bundle
from feedercast.edge.record.journal import Journal
from feedercast.edge.slots import Spans
from feedercast.edge.spans import clipped
from feedercast.edge.times import FAR, YEAR_2000
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Integers

FURTHEST_AHEAD = 2 * 366 * DAY  # a mistyped year must not count a million slots


def keep_dispatch(journal: Journal, bundle: Bundle, spans: Spans, source: str, *, yields: bool = False) -> Integers:
    """Store a dispatch, and return the slots that it changed. The engine relearns from there."""
    start = min(bundle.history_end or YEAR_2000, journal.first_reading() or FAR)
    stop = time.time() // DAY * DAY + FURTHEST_AHEAD
    news = journal.dispatch.write(clipped(spans, start, stop), source, absent=0.0, yields=yields)
    if len(slots := slots_touched(news, bundle)):
        journal.rewind(int(slots[0]))
    return slots


def slots_touched(spans: Spans, bundle: Bundle) -> Integers:
    each = [np.arange(bundle.slot_start(start), int(stop), bundle.step) for start, stop in zip(*spans[:2], strict=True)]
    return np.unique(np.concatenate([np.empty(0, np.int64), *each]))
