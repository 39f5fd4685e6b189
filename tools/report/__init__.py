"""Write one self-contained HTML page about a backtest or a daemon's record."""
