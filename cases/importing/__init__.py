"""Making a case from tables that were saved for another purpose, and taking in an outage log.

`case` completes a `register` of units, with the help of `names`, `capacities`, `durations` and
`ratings`, and joins it with any `links` and with what `load` reads. `outages` reads a log, which
`stored_tasks` merges into the case's tasks.
"""
