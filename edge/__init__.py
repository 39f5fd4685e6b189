"""This package runs at the substation. It holds the bundle loader, the forecaster and the daemon."""
