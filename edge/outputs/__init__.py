"""Lay forecasts out as other programs want them. Each layout needs only the `forecast` message and `has_exported`."""

from collections.abc import Callable, Iterable
from typing import Any

from feedercast.edge.errors import ConfigError
from feedercast.edge.outputs import emhass, home_assistant, telegraf

# A site's `outputs` lists these names. Each is also the last level of its topic.
LAYOUTS: dict[str, Callable[[dict[str, Any]], str]] = {
    "emhass": emhass.runtime_parameters,
    "home-assistant": home_assistant.state,
    "telegraf": telegraf.lines,
}


def check_unit(outputs: Iterable[str], unit: str, bundle_name: str) -> None:
    if "emhass" in outputs and emhass.watts_in(unit) is None:
        raise ConfigError(f"EMHASS needs watts, and {bundle_name} is in {unit}: take emhass out of outputs")
