"""Loss-of-load risk: the load that must be met, against the distribution of available capacity."""
