"""Keep the limits that an operator has set by command."""

import json
from collections.abc import Mapping
from typing import Any

from feedercast.edge.record.tables.rows import SiteRows

COMMANDED_LIMITS = "SELECT rule FROM limits WHERE site = ?1 AND rule IS NOT NULL ORDER BY number"


class KeptLimits(SiteRows):
    def all(self) -> list[dict[str, Any]]:
        """Return the limits in the order in which they were set, each with the keys of a limit in the config."""
        return [json.loads(rule) for (rule,) in self._run(COMMANDED_LIMITS)]

    def set(self, name: str, rule: Mapping[str, object] | None) -> None:
        """Set a limit, or withdraw it with None."""
        query = """INSERT OR REPLACE INTO limits (site, name, number, rule)
                   VALUES (?1, ?2, (SELECT coalesce(max(number), 0) + 1 FROM limits WHERE site = ?1), ?3)"""
        self._run(query, name, rule and json.dumps(rule))
