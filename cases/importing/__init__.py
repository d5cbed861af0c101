"""Making a case from a table of units and a table of load that were saved for another purpose.

`fleet` and `durations` make the units' table ready for the ordinary reader of cases, and the
package `load_series` reads the load.
"""
