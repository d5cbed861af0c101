"""The colony behind the solver `aco`."""
