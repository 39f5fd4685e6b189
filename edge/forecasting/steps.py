"""List the steps that the engine has found in a site's load, such as those of a switching."""

from typing import NamedTuple

from feedercast.edge.bundle import Bundle
from feedercast.edge.wording import step_text
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Structs

LISTED_SECONDS = 7 * DAY  # a step is named for this long after it has begun or ended


class Step(NamedTuple):
    time: int  # of its first slot
    until: int | None  # when the load came back; None if it has not
    change: float  # its mean size, in the site's unit
    # The forecast is  earlier + add + share × earlier,  where `earlier` is what it would be without the step.
    add: float
    share: float

    def in_words(self, bundle: Bundle) -> str:
        until = None if self.until is None else bundle.local_text(self.until)
        return step_text(self.change, bundle.unit, bundle.local_text(self.time), until)


def recent_steps(rows: Structs, bundle: Bundle, now: int) -> tuple[Step, ...]:
    """Read the engine's list, the oldest first. A step that is still open stays, however old it is."""
    steps, oldest = [], (now - LISTED_SECONDS - bundle.phase) / bundle.step
    for row in range(len(rows)):
        since, until, has_lasted, *sizes = rows.item(row)
        if not since or ((until or has_lasted) and max(since, until) <= oldest):
            break
        steps.append(Step(bundle.time_of(int(since)) or 0, bundle.time_of(int(until)) if until else None, *sizes))
    return tuple(reversed(steps))
