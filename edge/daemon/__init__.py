"""The daemon takes messages in, keeps a record on disk, and sends forecasts out. docs/daemon.md is its manual."""
