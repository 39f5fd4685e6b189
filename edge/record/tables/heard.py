"""Remember the messages that a site has refused, and those it has taken, since retained ones come again."""

from typing import NamedTuple

from feedercast.edge.record.tables.rows import SiteRows

MOST_KEPT = 10_000  # per site


class Refusal(NamedTuple):
    kind: str  # the kind of problem
    topic: str
    text: str | None  # None once a later message has been read


class HeardMessages(SiteRows):
    def has(self, digest: int) -> bool:
        return self._value("SELECT 1 FROM heard WHERE site = ?1 AND digest = ?2", digest) is not None

    def add(self, digest: int, received: float) -> None:
        self._run("INSERT OR REPLACE INTO heard (site, digest, received) VALUES (?, ?, ?)", digest, int(received))

    def forget(self, digest: int) -> None:
        self._run("DELETE FROM heard WHERE site = ?1 AND digest = ?2", digest)

    def refusals(self) -> list[Refusal]:
        query = "SELECT kind, topic, text FROM refusals WHERE site = ?1 AND text NOT NULL"
        return [Refusal(*row) for row in self._run(query)]

    def keep_refusal(self, refusal: Refusal) -> None:
        self._run("INSERT OR REPLACE INTO refusals (site, kind, topic, text) VALUES (?, ?, ?, ?)", *refusal)

    def forget_the_oldest(self) -> None:
        newest = "SELECT digest FROM heard WHERE site = ?1 ORDER BY received DESC LIMIT ?2"
        self._run(f"DELETE FROM heard WHERE site = ?1 AND digest NOT IN ({newest})", MOST_KEPT)
