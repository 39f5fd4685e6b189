"""A taker's backtest needs each giver's forecasts from the same origins, so it runs their backtests too."""

from collections.abc import Callable
from functools import cache
from typing import Any

from feedercast.edge.config import SiteConfig
from feedercast.edge.errors import DataError, FeedercastError
from feedercast.edge.forecasting.forecast import Forecast
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.forecasting.transfers import Giver, transfer_factor, with_transfers
from feedercast.edge.times import iso
from feedercast.tools.evaluation.backtesting import backtest_on
from feedercast.tools.fleet.site_list import data_of, options_of
from feedercast.tools.training.site import history_from, split_options


def transfers_in_test(site: SiteConfig, flags: dict[str, Any]) -> Callable[[Forecaster, Forecast], Forecast]:
    """Return the function that adds transfers to a backtest's forecasts. `flags` has its period, gate and delay."""
    givers = {giver.id: giver for giver in site.givers}

    @cache
    def forecasts_of(name: str, start: int | None) -> list[Giver]:
        try:
            return _tested(givers[name], {"days_ahead": site.days_ahead or 1} | flags | {"test_start": start})
        except FeedercastError as error:
            raise DataError(f"it takes load from {name}, which cannot be tested: {error}") from None

    def complete(forecaster: Forecaster, forecast: Forecast) -> Forecast:
        bundle, found = forecaster.bundle, {}
        for name in {doubt.event.taken_from for doubt in forecast.transfer_doubts}:
            known = [
                each
                for each in forecasts_of(name, bundle.history_end)
                if each.forecast.origin < forecast.origin + bundle.step
            ]
            if not known or known[-1].forecast.end < forecast.end:
                raise DataError(
                    f"it takes load from {name}, whose history lacks {iso(forecast.origin)}: move --test-end"
                )
            found[name] = giver = known[-1]
            transfer_factor(giver.bundle, giver.circuit, bundle, site.circuit)  # a doubt would not show in the scores
        return with_transfers(forecast, bundle, forecaster.events, site.circuit, found.__getitem__)

    return complete


def _tested(giver: SiteConfig, flags: dict[str, Any]) -> list[Giver]:
    forecasts = []

    def keep(forecaster: Forecaster, forecast: Forecast) -> Forecast:
        forecasts.append(Giver(forecaster.bundle, forecaster.events, forecast, giver.circuit))
        return forecast

    options = options_of(giver, flags)
    period = {key: options.pop(key) for key in ("test_start", "test_end", "gate", "delay")}
    facts, reading = split_options(options)
    backtest_on(history_from(data_of(giver), reading, facts.events), facts, **period, complete=keep)
    return forecasts
