"""Making a case from a table of units and a table of load that were saved for another purpose.

`case` makes the units' table ready for the ordinary reader of cases, with the help of `names`,
`capacities`, `durations` and `selection`, and joins it with the load that `load_series` reads.
"""
