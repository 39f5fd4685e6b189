"""Every other kernel builds on these: local time, the load's history, the inputs known ahead, and the one learner."""
