"""This folder turns a load history into a bundle. Start at `train.py`."""
