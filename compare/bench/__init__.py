"""The benchmark: every speed and memory claim, measured beside its baselines in one run."""
