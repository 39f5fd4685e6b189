"""This folder runs backtests and scores them. Start at `backtesting.py`."""
