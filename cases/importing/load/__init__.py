"""Reading load as system operators publish it.

Nothing here knows a publisher. A file goes through these steps, each in its own module:

1. `sheet` finds the header and the rows of data.
2. `time_axis` finds the columns that give the time, with `days` and `stamps` for dates.
3. `choice` decides from titles and numbers which `series` is the load, or which zones make it.
4. `series` converts it to MW, and looks for what is wrong in it.
5. `periods` fills the odd blank, and hands the readings to the mapper that cases use too.

With weather years, `weather` picks the days for the plan. With links, `areas` places the zones.

Where the evidence does not settle a step, the import stops with the option that does. `reader`
runs the steps.
"""
