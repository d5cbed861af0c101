"""Making a case from a table of units and a table of load that were saved for another purpose.

`fleet` makes the units' table ready for the ordinary reader of cases, with the help of `names`,
`capacities`, `durations` and `selection`. The package `load_series` reads the load, and `case` puts
the two together.
"""
