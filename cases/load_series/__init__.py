"""Reading load as system operators publish it, for `compare import`.

Nothing here knows a publisher. A file goes through these steps, each in its own module:

1. `header_finding` finds the header and the rows of data, which make a `sheet` of `columns`.
2. `time_axis` finds the columns that give the time, and places each row in it.
3. `hours_across` undoes "one row a day", and `observations` "one row for each zone".
4. `choice` decides from evidence which series is the load, or which `zones` add up to it.
5. `scale` converts it to MW, and `checks` looks for what is wrong in it.
6. `periods` fills the odd blank, and cuts the readings into the case's periods.

Where the evidence does not settle a step, the import stops with the option that does. `reader`
runs the steps.
"""
