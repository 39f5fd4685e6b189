"""Keep the spans of a site's dispatch, or of one known input, as their senders last gave them.

A correction is a further row, which lies over the earlier ones. So nothing is deleted that is not old, and what was
written while the disk failed can simply be added to it.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from feedercast.edge.record.database.store import Store
from feedercast.edge.record.tables.rows import SiteRows
from feedercast.edge.slots import Floats, Spans
from feedercast.edge.spans import NO_SPANS, between_edges, values_at
from feedercast.edge.times import FAR

SpanRow = tuple[str, int, int, float, int]  # source, start, stop, value, number

FILE = "#"  # the source of a backfill, which speaks for all the others; no message has this topic
SPANS_WITHIN = """SELECT source, start, stop, value, number FROM spans
                  WHERE site = ?1 AND name = ?2 AND stop > ?3 AND start < ?4 ORDER BY number"""


class KeptSpans(SiteRows):
    """Keep the spans of one name. Those of different sources add up."""

    def __init__(self, store: Store, site: str, name: str) -> None:
        super().__init__(store, site)
        self.name = name
        self._until: int | None = None

    def until(self) -> int:
        """Return the end of the last span. It is cached, so that a site without any asks only once."""
        if self._until is None:
            self._until = self._value("SELECT max(stop) FROM spans WHERE site = ?1 AND name = ?2", self.name) or 0
        return self._until

    def forget_cached(self) -> None:
        """Drop the cache, since another process may have written."""
        self._until = None

    def between(self, start: int, stop: int) -> Spans:
        return total_of(self._rows(start, stop)) if start < self.until() else NO_SPANS

    def write(self, spans: Spans, source: str = "", *, absent: float = np.nan, yields: bool = False) -> Spans:
        """Keep what is news among flat spans, and return what it changes.

        `absent` is the value where there is no span. A topic that sends it changes nothing, but is kept, since it may
        withdraw what another record has. A message that `yields` does not overrule a backfill.
        """
        if not len(spans[0]):
            return spans
        rows = self._rows(int(spans[0][0]), int(spans[1][-1]))
        layers = _Layers(rows, np.concatenate(spans[:2]))
        edges, new = layers.edges, values_at(spans, layers.edges[:-1])
        old = layers.total() if source == FILE else layers.of(source)
        is_news = differs = new != np.where(np.isnan(old), absent, old)
        if source != FILE:
            is_filed = np.isfinite(filed := layers.of(FILE))
            differs = np.where(is_filed, (new != filed) & (not yields), differs)
            is_news = np.where(is_filed, differs, new != old)
        news = between_edges(edges, np.where(is_news, new, np.nan))
        number = rows[-1][4] + 1 if rows else 0
        query = """INSERT OR REPLACE INTO spans (site, name, source, number, start, stop, value)
                   VALUES (?, ?, ?, ?, ?, ?, ?)"""
        self._run_many(query, ((self.name, source, number, *span) for span in np.column_stack(news).tolist()))
        self.forget_cached()
        return between_edges(edges, np.where(differs, new, np.nan))

    def sources(self) -> list[str]:
        return [
            each for (each,) in self._run("SELECT DISTINCT source FROM spans WHERE site = ?1 AND name = ?2", self.name)
        ]

    def of_source(self, source: str) -> Spans:
        """Return those of a source's spans that count and are not zero."""
        layers = _Layers([row for row in self._rows(-FAR, FAR) if row[0] in (source, FILE)], np.empty(0))
        return between_edges(layers.edges, np.where((values := layers.of(source)) == 0, np.nan, values))

    def drop_before(self, time: int) -> None:
        self._run("DELETE FROM spans WHERE site = ?1 AND name = ?2 AND stop <= ?3", self.name, time)

    def _rows(self, start: int, stop: int) -> list[SpanRow]:
        return self._run(SPANS_WITHIN, self.name, start, stop).fetchall()


def total_of(rows: Sequence[SpanRow]) -> Spans:
    layers = _Layers(rows, np.empty(0))
    return between_edges(layers.edges, layers.total()) if rows else NO_SPANS


class _Layers:
    """Work out each source's value between each two edges. Only one source's is in memory at a time."""

    def __init__(self, rows: Sequence[SpanRow], further_edges: Floats) -> None:
        ends = np.array([row[1:3] for row in rows], float).reshape(-1, 2)
        self.edges = np.unique(np.append(ends, further_edges))
        self._rows: defaultdict[str, list[tuple[int, int, int, float]]] = defaultdict(list)
        # Between each two edges, the place of the last row that a backfill wrote, and of the last of a topic.
        self._last_filed, self._last_sent = np.full((2, max(len(self.edges) - 1, 0)), -1)
        for place, (row, (first, last)) in enumerate(
            zip(rows, np.searchsorted(self.edges, ends).tolist(), strict=True)
        ):
            self._rows[row[0]].append((place, first, last, row[3]))
            (self._last_filed if row[0] == FILE else self._last_sent)[first:last] = place

    def of(self, source: str) -> Floats:
        """Return a source's values, or NaN. A backfill overrules the topics' earlier rows; later ones overrule it."""
        values, places = np.full(len(self._last_sent), np.nan), np.full(len(self._last_sent), -1)
        for place, first, last, value in self._rows.get(source, ()):
            values[first:last], places[first:last] = value, place
        return np.where(places > (self._last_sent if source == FILE else self._last_filed), values, np.nan)

    def total(self) -> Floats:
        total = np.full(len(self._last_sent), np.nan)
        for layer in map(self.of, sorted(self._rows)):
            total = np.where(np.isnan(total), layer, total + np.nan_to_num(layer))
        return total
