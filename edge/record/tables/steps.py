"""Keep the steps that the engine has found in a site's load. The engine itself remembers only the last few."""

from collections.abc import Sequence

from feedercast.edge.forecasting.steps import Step
from feedercast.edge.record.tables.rows import SiteRows

StepRow = tuple[int, int | None, float]  # time, until and change


class KeptSteps(SiteRows):
    def replace_from(self, time: int, steps: Sequence[Step]) -> None:
        """Make these the only ones from that time on."""
        self._run("DELETE FROM steps WHERE site = ?1 AND time >= ?2", time)
        rows = ((step.time, step.until, step.change) for step in steps if step.time >= time)
        self._run_many("INSERT OR REPLACE INTO steps (site, time, until, change) VALUES (?, ?, ?, ?)", rows)
