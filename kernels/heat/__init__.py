"""A transformer's temperatures, after IEC 60076-7. Start at `thermal.py`. Nothing here knows a model or its state."""
