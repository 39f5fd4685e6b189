"""These kernels put the others together into the three verbs, and bind them for Python. Start at `verbs.py`."""
