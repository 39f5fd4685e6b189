"""Write the body for EMHASS's /action/naive-mpc-optim. It has watts by time stamp, so that EMHASS does the aligning."""

import json
from typing import Any

from feedercast.edge.units import load_unit

FEWEST_SLOTS = 5  # EMHASS refuses a shorter horizon


def watts_in(unit: str) -> float | None:
    """Return the unit's size in watts, or None if it is not one of real power."""
    known = load_unit(unit)
    return known.size if known and known.base == "W" else None


def runtime_parameters(forecast: dict[str, Any]) -> str:
    watts = watts_in(forecast["unit"])
    stamps = [time.replace("Z", "+00:00") for time in forecast["times"]]
    loads = [round(load * watts, 1) for load in forecast["mean"]]  # it plans energy, which a median falls short of
    series = {"load_power_forecast": [max(load, 0.0) for load in loads]}
    # EMHASS clips a load at zero, and would take its own forecast of the sun off a net meter's load once more.
    if forecast["has_exported"] or min(loads) < 0:
        series["pv_power_forecast"] = [max(0.0, -load) for load in loads]
    parameters: dict[str, Any] = {name: dict(zip(stamps, values, strict=True)) for name, values in series.items()}
    parameters |= {"optimization_time_step": forecast["step_minutes"], "prediction_horizon": len(loads)}
    return json.dumps(parameters, separators=(",", ":"))
