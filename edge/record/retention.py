"""Decide which samples the record drops. A sample is needed for as long as a slot near it may yet get its reading."""

from feedercast.edge.record.journal import Journal, Span
from feedercast.edge.slots import NEIGHBOURS
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY

RAW_DAYS = 2  # samples and weather forecasts stay this long as they came
WAITING_DAYS = 60  # samples around slots without a reading wait this long for a backlog, or for another meter's


def drop_used_samples(journal: Journal, horizon: int) -> int:
    """Seal the readings before `horizon` and drop their samples, except at either end of each unbroken run.

    A backlog that fills the gap there changes the run's last slot, and needs the samples beside it. Returns a count.
    """
    start, step = horizon - (WAITING_DAYS + 1) * DAY, journal.step
    edges = [start, *(edge for gap in journal.unread_spans(start, horizon) for edge in gap), horizon]
    meters, dropped = [journal.samples.of(meter) for meter in journal.samples.meters()], 0
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        if (inner_start := first + step) < (inner_stop := stop - step):
            journal.seal(inner_start, inner_stop)
            for meter in meters:
                after, before = meter.starting_at(inner_start, NEIGHBOURS), meter.before(inner_stop, NEIGHBOURS)
                if after and before:
                    dropped += meter.drop(after[-1][0] + 0.05, before[0][0])
    return dropped


def drop_waiting_samples(journal: Journal, horizon: int, meters: list[str]) -> Span | None:
    """Drop all before `horizon` but the last few of each of `meters`, from which its next slot starts.

    Returns the period in which some may have been waiting for another meter's.
    """
    journal.seal(stop=horizon)
    first = horizon
    for meter in map(journal.samples.of, journal.samples.meters()):
        last_few, oldest = meter.before(horizon, NEIGHBOURS), meter.starting_at(-FAR, 1)[0][0]
        if meter.meter not in meters:
            meter.drop(-FAR, horizon)
        elif last_few and meter.drop(-FAR, last_few[0][0]):
            first = min(first, horizon - int((horizon - oldest) // journal.step) * journal.step)
    return (first, horizon) if first < horizon and len(meters) > 1 else None
