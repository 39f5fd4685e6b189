"""The compact profile cuts a trained bundle down, with no new training, until it fits a microcontroller in float32."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil
from typing import NamedTuple

from feedercast.edge.bundle import Bundle
from feedercast.edge.errors import ConfigError
from feedercast.kernels.codes import DAY, LEAST_PAST_DAYS
from feedercast.tools.firmware import cuts
from feedercast.tools.firmware.image import Image, image_of

KIB = 1024
SETTLED_DAYS = 182
MOST_RAM = 180_000  # bytes of the two buffers, where no budget is given; of 192 kB, this leaves some for the firmware
RESERVE = 2 * KIB + 256  # kept from a budget for the stack of `replay/cortex_m4.ld`, and the C library's variables


class Cut(NamedTuple):
    part: str  # a later cut of the same part takes the place of an earlier one
    description: str
    make: Callable[[Bundle], Bundle]


def practice(stride: int) -> Cut:
    description = f"the mixer and the quantiles learn from one practice forecast in {stride}"
    return Cut("practice", description, partial(cuts.less_practice, stride=stride))


def history(days: int) -> Cut:
    return Cut("history", f"it keeps {days} days of history", partial(cuts.fewer_past_days, most=days))


FIXED_MIXER = Cut("mixer", "the mixer's rules for each time of day stay as trained", cuts.fixed_mixer)
FIXED_SLOW_BANK = Cut("slow", "the slow bank stays as trained", partial(cuts.fixed_banks, slow=True))
# The cuts are ordered by their harm on the development sites; what takes a feature away comes late.
MILD_CUTS = (
    FIXED_MIXER,
    practice(2),
    practice(3),
    Cut("slow", "the slow bank has a rule for every two hours", partial(cuts.fewer_learning_rules, most=12, slow=True)),
    FIXED_SLOW_BANK,
    Cut("inputs", "weather and known inputs are taken only for the days of the horizon", cuts.fewer_days_of_inputs),
    practice(6),
    practice(11),
    Cut("events", "it has room for 4 new names of events", partial(cuts.fewer_event_names, room=4)),
)
HARSH_CUTS = (
    Cut("leads", "the mixer tells half as many leads apart", cuts.fewer_lead_groups),
    history(22),
    history(LEAST_PAST_DAYS),
    Cut("quick", "the season's bank has one rule", partial(cuts.fewer_learning_rules, most=1, slow=False)),
    Cut("quick", "the season's bank stays as trained", partial(cuts.fixed_banks, slow=False)),
    Cut("timetable", "it has no timetable for blocks of load", cuts.without_timetable),
    Cut("events", "new events have only the change that is stated for them", partial(cuts.fewer_event_names, room=0)),
)


def compact(bundle: Bundle, budget_kib: int | None = None, trained: Bundle | None = None) -> Image:
    """Return the least cut that fits. A budget holds the stack too. Without one, come as near to MOST_RAM as can be."""
    room = MOST_RAM if budget_kib is None else budget_kib * KIB - RESERVE
    for image in ever_smaller(bundle, trained):
        if image.ram <= room:
            return image
    if budget_kib is None:
        return image
    raise ConfigError(
        f"{bundle.site} does not fit {budget_kib} KiB of RAM: the smallest that it fits is --ram {kib_needed(image)}; "
        "for less, train with a longer --step, or with fewer --inputs or --days-ahead"
    )


def kib_needed(image: Image) -> int:
    return ceil((image.ram + RESERVE) / KIB)


def cuts_for(trained: Bundle) -> list[Cut]:
    """Rules that have seen under half a year have much still to learn, so they are the last to stop."""
    is_young = trained.about.get("readings", 0) * trained.step < SETTLED_DAYS * DAY
    return [*sorted(MILD_CUTS, key=lambda cut: is_young and cut in (FIXED_MIXER, FIXED_SLOW_BANK)), *HARSH_CUTS]


def ever_smaller(whole: Bundle, trained: Bundle | None = None) -> Iterator[Image]:
    """Yield ever smaller images, each cut afresh from the whole bundle. A cut that saves nothing is passed over."""
    made: dict[str, Cut] = {}
    yield (smallest := image_of(whole, True, trained))
    for cut in cuts_for(trained or whole):
        tried, smaller = made | {cut.part: cut}, whole
        for each in tried.values():
            smaller = each.make(smaller)
        if (image := image_of(smaller, True, trained or whole)).ram < smallest.ram:
            made, smallest = tried, image
            yield replace(image, cuts=tuple(each.description for each in made.values()))
