"""Studies: many runs, stored as they finish, and their statistics."""
