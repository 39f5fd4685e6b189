"""This folder prepares the C engine for a device: the compact profile, the export, and replays on other processors."""
