"""This folder publishes a site's forecasts, its verdicts and its recent readings."""
