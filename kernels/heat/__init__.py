"""These kernels give a transformer's temperatures by IEC 60076-7, without the engine's state. Start at `thermal.py`."""
