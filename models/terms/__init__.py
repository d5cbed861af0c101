"""What the engines are asked to minimise: a subproblem, the terms of its goal, and valid rows."""
