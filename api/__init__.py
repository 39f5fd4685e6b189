"""feedercast forecasts electric load at the substation. The names in `__all__` are public; all else is private."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from feedercast.edge.bundle import load_bundle
    from feedercast.edge.congestion.heat import Transformer
    from feedercast.edge.errors import FeedercastError
    from feedercast.edge.events import Event
    from feedercast.edge.forecasting.forecaster import Forecaster
    from feedercast.tools.evaluation.backtesting import backtest
    from feedercast.tools.training.train import train

__version__ = "0.3.0"
__all__ = ["Event", "FeedercastError", "Forecaster", "Transformer", "backtest", "load_bundle", "train"]

# These are imported on first use: the daemon's install has none of the libraries that `train` and `backtest` need.
_MODULES = {
    "Event": "edge.events",
    "FeedercastError": "edge.errors",
    "Forecaster": "edge.forecasting.forecaster",
    "Transformer": "edge.congestion.heat",
    "backtest": "tools.evaluation.backtesting",
    "load_bundle": "edge.bundle",
    "train": "tools.training.train",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'feedercast' has no attribute {name!r}")
    return getattr(import_module(f"feedercast.{_MODULES[name]}"), name)
