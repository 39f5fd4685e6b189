"""The engine on other processors, and in float32."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from feedercast.edge.congestion.heat import Transformer
from feedercast.edge.congestion.transformer import transformer_in
from feedercast.edge.forecasting.forecast import QUANTILE_NAMES
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.bench.builds import forecasts_of, series_after
from feedercast.tools.firmware.compact import RESERVE, compact
from feedercast.tools.firmware.export import SOURCES
from feedercast.tools.firmware.image import image_of
from feedercast.tools.firmware.tape import Tape
from feedercast.tools.firmware.targets import build_hosted, play, play_on_cortex_m4
from feedercast.tools.training.material.series import feed
from feedercast.tools.training.methods import METHODS
from feedercast.tools.trials.sites import trial_sites
from support.firmware import LONG, history, needs, trained, troubled
from support.shared import SHARED

COLUMNS = ["forecast", *QUANTILE_NAMES]


def mae(table, forecast):
    return np.nanmean(np.abs(table["actual"] - forecast))


@pytest.mark.slow
@needs("arm-linux-gnueabihf-gcc", "qemu-arm")
@pytest.mark.parametrize("method", METHODS)
def test_32_bit_arm_forecasts_as_the_desk_does_and_hands_its_state_back(program, method, tmp_path):
    bundle = trained(60, method)
    tape, desk = Tape.every(series_after(bundle, troubled(60)), 37 * HOUR), Forecaster(bundle)
    played = play(program(SOURCES / "replay/hosted.c", "arm32"), image_of(bundle), tape, tmp_path)
    np.testing.assert_allclose(played.table[COLUMNS], forecasts_of(desk, tape), atol=5e-4, rtol=0)  # 1e-6 of the load
    assert {"none", "no-weather", "no-readings"} <= set(played.table["fallback"])

    returned = Forecaster(bundle, state=played.state)
    feed(desk, tape.series, returned.next_time)
    np.testing.assert_allclose(returned.forecast().quantiles, desk.forecast().quantiles, atol=5e-4, rtol=0)


@cache
def quarter_hour_site():
    """Real readings where the development data is at hand."""
    if not SHARED.is_dir():
        return trained(15), history(15)
    site = next(site for site in trial_sites(SHARED / "data") if site.name == "liander-435")
    return site.plain.bundle, site.table


@pytest.mark.slow
@needs("cmake", "arm-none-eabi-gcc", "qemu-system-arm")
@pytest.mark.parametrize(("budget_kib", "most_ram"), [(None, 192_000), (96, 96 * 1024)])
def test_a_cortex_m4_replays_a_quarter_hour_site_within_its_budgets(budget_kib, most_ram, tmp_path):
    bundle, table = quarter_hour_site()
    image, series = compact(bundle, budget_kib), series_after(bundle, table)
    tape = Tape.every(series.between(0, series.times[0] + 6 * DAY), 5 * HOUR, 2 * DAY)
    played, costs = play_on_cortex_m4(image, tape, tmp_path)

    in_float64 = forecasts_of(Forecaster(image.bundle), tape)
    np.testing.assert_allclose(played.table[COLUMNS], in_float64, atol=2e-3 * table["load"].abs().mean(), rtol=0)
    assert 10_000 < costs.code <= 96_000
    assert costs.bundle <= 256_000
    assert image.ram < costs.ram <= min(image.ram + RESERVE, most_ram)
    assert 0 < costs.stack < 2048
    assert 100_000 < costs.reading + costs.forecast <= 10_000_000


@pytest.mark.slow
@needs("cc")
def test_the_compact_profile_is_as_good_in_its_twentieth_year_as_the_full_one(tmp_path):
    """For three of those years the weather stands still, which would wind a plain RLS up."""
    step = 15 if LONG else 60
    bundle, table = trained(step), history(step, days=20 * 365 + 50).copy()
    table.loc["2030":"2032", ["temperature", "wind", "humidity"]] = (12.0, 3.0, 70.0)
    tape = Tape.every(series_after(bundle, table), 3 * DAY + 5 * HOUR)
    small = play([build_hosted(tmp_path, ["-DFC_FLOAT32"])], compact(bundle), tape, tmp_path).table.dropna()
    full = forecasts_of(Forecaster(bundle), tape)[small.index, 0]

    assert set(small["fallback"]) <= {"none", "no-weather"}
    years = (small["origin"] - bundle.history_end) // (365 * DAY)
    for year in range(20):
        part = small[years == year]
        assert mae(part, part["forecast"]) < 1.1 * mae(part, full[years == year]), year
        assert 0.85 < part["actual"].between(part["q05"], part["q95"]).mean() < 0.95, year
    assert mae(small, small["forecast"]) < 1.05 * mae(small, full)


@pytest.mark.slow
@needs("cmake", "arm-none-eabi-gcc", "qemu-system-arm")
def test_a_cortex_m4_follows_a_transformer_as_the_desk_does_in_4_kib_more(tmp_path):
    bundle, table = quarter_hour_site()
    image, series = compact(bundle), series_after(bundle, table)
    tape = Tape(series.between(0, series.times[0] + 6 * DAY), [])
    midnight = bundle.next_day_start(int(series.times[0]))
    tape.spans.extend((midnight + day * DAY + 10 * HOUR, midnight + (day + 2) * DAY) for day in range(3))
    keys = {"rating": 0.55 * np.nanmax(np.abs(tape.series.load)), "cooling": "distribution"}
    _, without = play_on_cortex_m4(image, tape, tmp_path / "without")
    _, costs = play_on_cortex_m4(replace(image, transformer=transformer_in(keys)), tape, tmp_path / "with")
    print(without, costs, sep="\n")
    assert 0 < costs.ram - without.ram <= 4096 and costs.stack < 2048

    forecaster, transformer, chances = Forecaster(image.bundle), Transformer(image.bundle, **keys), []
    for (origin, end), row in zip(
        tape.spans, np.fromfile(tmp_path / "with/heat.bin", "<f4").reshape(3, -1), strict=True
    ):
        feed(forecaster, tape.series, origin)
        past, ahead = tape.series.between(transformer.next_time or 0, origin), tape.series.between(origin, end)
        transformer.observe(past.times, past.load, past.weather["temperature"])
        forecast = forecaster.forecast(origin, (end - origin) / HOUR)
        day = transformer.forecast(forecast, ahead.weather["temperature"]).between(end - DAY, end)
        (now, aged, hottest, chance, ageing), (hot_spots, allowed, ceilings) = row[:5], row[5:].reshape(3, -1)
        assert [now, hottest, *hot_spots] == pytest.approx(
            [day.now.hot_spot, *day.hottest([0.9]), *day.hot_spot(0.9)], abs=0.1
        )
        assert [aged, ageing] == pytest.approx([day.now.aged_hours, day.ageing_hours], rel=0.01)
        assert chance == pytest.approx(day.chance, abs=0.01)
        assert allowed == pytest.approx(day.allowed, abs=0.005 * keys["rating"])
        assert ceilings[48:] == pytest.approx(day.ceilings[48:], abs=0.03 * keys["rating"])  # the device's begin here
        chances.append(chance)
    assert max(chances) > 0.3
