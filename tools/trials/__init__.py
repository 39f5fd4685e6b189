"""`python -m feedercast.tools.trials DATA_FOLDER [--only TRIAL ...]` runs the trials behind docs/accuracy.md."""
