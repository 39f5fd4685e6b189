"""`edge.congestion` calls these kernels where the C extension is not built."""

from feedercast.kernels.heat.allowed import fill_allowed_loads, fill_load_ceilings
from feedercast.kernels.heat.readings import follow_readings
from feedercast.kernels.heat.scenarios import play_heat

__all__ = ["fill_allowed_loads", "fill_load_ceilings", "follow_readings", "play_heat"]
