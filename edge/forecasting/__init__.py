"""This folder runs a bundle. It has the forecaster, its choice of engine, and what follows from a forecast."""
