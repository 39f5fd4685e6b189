"""Forecast the annual peak or energy by Liu and Fang's fuzzy time series (2013), beside a drift baseline."""
