"""Lower bounds: water-filling, period patterns and the Lagrangian relaxation."""
