"""Analysis of a case that the back ends share. Internal: nothing here is public."""
