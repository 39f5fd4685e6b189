"""Training stores a site's range of temperatures, so that the daemon can tell Fahrenheit from Celsius."""

from collections.abc import Mapping, Sequence

import numpy as np

from feedercast.edge.slots import Floats
from feedercast.edge.units import standard_weather
from feedercast.kernels.codes import DAY
from feedercast.kernels.layout import Integers

FEWEST_DAYS = 14  # days of readings that a month needs to be known
HOTTEST_DAY = 48  # °C; no day's mean on Earth has been higher
HOT = 25  # °C; a mean up to this is believed in any season
MARGIN = 10  # K, by which a heat wave's mean may pass the season's hottest hour; twice that for less than a day

Climate = Mapping[str, Sequence[float]]  # by month, from "0" for January: the lowest and highest temperature


def climate_of(times: Integers, temperature: Floats, step: int) -> Climate:
    months, known = _months(times), np.isfinite(temperature)
    by_month = {str(month): temperature[known & (months == month)] for month in range(12)}
    enough = {month: values for month, values in by_month.items() if len(values) * step >= FEWEST_DAYS * DAY}
    return {month: np.quantile(values, (0.001, 0.999)).round(1).tolist() for month, values in enough.items()}


def is_fahrenheit(times: Floats, temperature: Floats, climate: Climate, is_suspected: bool = False) -> bool:
    """Tell whether the temperatures are too hot for the season in Celsius, and usual for it in Fahrenheit.

    If their sender `is_suspected` already, it is enough that they fit the season better in Fahrenheit.
    """
    if not np.isfinite(temperature).any():
        return False
    mean, is_whole_day = float(np.nanmean(temperature)), times[-1] - times[0] >= 0.9 * DAY
    if is_whole_day and mean > HOTTEST_DAY:
        return True
    if str(month := int(_months(times)[len(times) // 2])) not in climate:
        return is_suspected and mean > HOT
    season = [value for near in (month - 1, month, month + 1) for value in climate.get(str(near % 12), ())]
    in_celsius, usual = float(standard_weather("temperature", mean, "F")), float(np.mean(climate[str(month)]))
    if is_suspected and abs(in_celsius - usual) < abs(mean - usual):
        return True
    is_too_hot = mean > max(HOT, max(season) + MARGIN * (1 if is_whole_day else 2))
    return is_too_hot and min(season) - MARGIN <= in_celsius


def _months(times: Integers | Floats) -> Integers:
    return np.asarray(times.astype(np.int64).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12)
