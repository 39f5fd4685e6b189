"""Without the C engine, numba compiles each kernel at its first call, which can take a slow gateway many minutes."""

from feedercast.edge.bundle import Bundle
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import DAY


def warm_up(bundle: Bundle, engine: str) -> None:
    """Call every kernel once, on a scratch state. ConfigError if there is no engine."""
    forecaster = Forecaster(bundle, engine)
    start = forecaster.next_time or bundle.slot_start(365 * DAY)
    forecaster.set_weather([start], temperature=[10.0])
    forecaster.observe(start, 1.0)
    forecaster.observe_many([start + bundle.step], [1.0])
    forecast = forecaster.forecast()
    _ = forecast.mean, forecast.quantile(0.99), forecast.risk(1.0), forecast.distribution.whole()
