"""A site's way out: its forecasts, its verdicts and its recent readings."""
