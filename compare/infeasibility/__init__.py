"""A case with no schedule: the rules that collide, the ways out, and the plan that breaks least."""
