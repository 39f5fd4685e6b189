"""Each forecasting method turns a training history into the banks of a bundle."""

from collections.abc import Callable

from feedercast.edge.errors import ConfigError
from feedercast.tools.training.methods import auto, binh, cerne, dong_lou, rashidi
from feedercast.tools.training.methods.design import Design, Material

METHODS: dict[str, Callable[[Material], Design]] = {
    "auto": auto.design,
    "hourly": auto.design_hourly,
    "cerne": cerne.design,
    "dong-lou": dong_lou.design,
    "dong-lou-type1": dong_lou.design_type_1,
    "binh": binh.design,
    "rashidi": rashidi.design,
}


def method_named(name: str) -> Callable[[Material], Design]:
    if name not in METHODS:
        raise ConfigError(f"unknown method {name!r}: use {', '.join(METHODS)}")
    return METHODS[name]
