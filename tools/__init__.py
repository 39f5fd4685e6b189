"""This package runs at the desk. It holds the readers, the trainers, the backtest, the report and their commands."""
