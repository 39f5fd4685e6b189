"""Fetch weather from Open-Meteo: past weather for training, and forecasts for the daemons."""
