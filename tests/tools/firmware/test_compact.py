import re

import numpy as np
import pytest

from feedercast import train
from feedercast.edge.bundle import parse_bundle
from feedercast.edge.bundle.container import first_container, unpack
from feedercast.edge.errors import BundleError, ConfigError
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import STATE_MAGIC, Update
from feedercast.tools.bench.builds import series_after
from feedercast.tools.firmware.compact import (
    HARSH_CUTS,
    MILD_CUTS,
    MOST_RAM,
    RESERVE,
    compact,
    ever_smaller,
    kib_needed,
)
from feedercast.tools.firmware.cost import cost_on
from feedercast.tools.firmware.cuts import fewer_days_of_inputs
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.methods import METHODS
from support.firmware import PLACE, history, trained
from support.stored import format_1_bundle


@pytest.mark.parametrize("method", METHODS)
def test_a_quarter_hour_site_fits_and_keeps_what_it_has_learned(method):
    bundle = trained(15, method)
    image, loads = compact(bundle), []
    assert image.ram <= MOST_RAM
    for forecaster in (Forecaster(bundle), Forecaster(image.bundle)):
        feed(forecaster, series_after(bundle, history(15)), bundle.history_end)
        loads.append(forecaster.forecast().load)
    assert np.abs(loads[0] - loads[1]).mean() < 0.01 * loads[0].mean()


def test_what_fits_is_not_cut():
    assert compact(trained(60, "hourly")).bundle is trained(60, "hourly")


def test_python_refuses_a_float32_bundle():
    with pytest.raises(BundleError):
        parse_bundle(compact(trained(60)).data)


def smallest(bundle):
    *_, image = ever_smaller(bundle)
    return image


@pytest.mark.parametrize("budget_kib", [96, 128, 200])
def test_a_budget_is_met_with_all_the_weather_and_the_whole_horizon(budget_kib):
    bundle = trained(15)
    image = compact(bundle, budget_kib)
    assert budget_kib - 32 < (image.ram + RESERVE) / 1024 <= budget_kib
    assert (image.bundle.weather, image.bundle.horizon_hours) == (bundle.weather, bundle.horizon_hours)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*METHODS, "cold", "format 1", "week"])
def test_a_budget_that_cannot_be_met_is_refused_with_the_smallest_that_can(kind):
    others = {
        "cold": lambda: train(step=60, **PLACE),
        "format 1": lambda: format_1_bundle("elm"),
        "week": lambda: train(history(60)[:500], days_ahead=7, **PLACE),
    }
    bundle = others.get(kind, lambda: trained(60, kind))()
    with pytest.raises(ConfigError, match="does not fit 8 KiB") as refusal:
        compact(bundle, 8)
    least = int(re.search(r"--ram (\d+)", str(refusal.value))[1])
    assert kib_needed(image := compact(bundle, least)) == least
    assert np.isfinite(Forecaster(image.bundle).forecast(1_800_000_000, bundle.horizon_hours).quantiles).all()
    with pytest.raises(ConfigError):
        compact(bundle, least - 1)


@pytest.mark.parametrize("cut", MILD_CUTS + HARSH_CUTS, ids=lambda cut: cut.description)
def test_each_cut_saves_memory_and_keeps_what_was_learned(cut):
    bundle = trained(30)
    smaller = cut.make(bundle)
    whole, less = (Forecaster(each).forecast().load for each in (bundle, smaller))
    assert len(smaller.state) < len(bundle.state)
    assert np.abs(whole - less).mean() < 0.02 * whole.mean()


def test_a_shorter_ring_keeps_the_weather_that_was_given():
    forecaster, series = Forecaster(bundle := trained(60)), series_after(trained(60), history(60))
    feed(forecaster, series, bundle.history_end)
    given = bundle.with_arrays({"state": unpack(STATE_MAGIC, first_container(forecaster.state()))["state"]})
    whole, less = (Forecaster(each).forecast(hours=48) for each in (given, fewer_days_of_inputs(given)))
    assert less.fallback == "none"
    np.testing.assert_array_equal(whole.load, less.load)


def test_in_96_kib_it_still_learns():
    """The site begins to answer the wind, which no usual day or earlier load can foretell."""
    bundle, table = trained(15), history(15).copy()
    table["load"] += 25 * table["wind"]
    small, series = compact(bundle, 96).bundle, series_after(bundle, table)
    banks = small.model.banks.copy()
    banks["update"][banks["update"] == Update.RLS] = Update.FROZEN
    cost = cost_on(small.with_arrays({"banks": banks.tobytes()}), small, series, settling_days=40)
    assert cost.cut < 0.85 * cost.whole


def test_the_smallest_keeps_the_events_and_the_blocks_that_it_has_learned():
    table = history(60)[: 45 * 24].copy()
    table.loc[table.index.hour == 2, "load"] += 900 * (np.arange(45) > 20)
    table.iloc[30 * 24 + 8 : 30 * 24 + 20, 0] += 300
    start = int(table.index[30 * 24 + 8].timestamp())
    bundle = train(table, events=[("fair", start, start + 12 * 3600)], **PLACE)
    forecaster = Forecaster(smallest(bundle).bundle)
    forecaster.set_events([("fair", bundle.history_end + 8 * 3600, bundle.history_end + 20 * 3600)])
    forecast = forecaster.forecast()
    assert forecast.blocks.max() == pytest.approx(900, rel=0.2)
    assert forecast.event_effects["fair"][8:20].mean() == pytest.approx(300, rel=0.2)
