"""A device sums the scenarios up with these. Python does the same with numpy, in `edge/forecasting/distribution.py`."""

from feedercast.kernels.compiler import kernel
from feedercast.kernels.layout import SCENARIOS, Reals


@kernel
def scenario_quantile(values: Reals, level: float) -> float:
    """Sort the scenarios' values, and return their quantile. The rank i, from 1, stands at the level i / (n + 1)."""
    for i in range(1, SCENARIOS):
        value, rank = values[i], i
        while rank > 0 and values[rank - 1] > value:
            values[rank] = values[rank - 1]
            rank -= 1
        values[rank] = value
    place = min(max(level * (SCENARIOS + 1) - 1.0, 0.0), SCENARIOS - 1.0)
    lower = min(int(place), SCENARIOS - 2)
    return float(values[lower] + (place - lower) * (values[lower + 1] - values[lower]))


@kernel
def likeliest_slot(peak_slots: Reals, slots: int, per_hour: int) -> int:
    """Each scenario votes for the slot of its peak, and less for those within the hour."""
    best, most_votes = 0, 0.0
    for slot in range(slots):
        votes = 0.0
        for i in range(SCENARIOS):
            votes += max(per_hour - abs(peak_slots[i] - slot), 0.0)
        if votes > most_votes:
            best, most_votes = slot, votes
    return best
