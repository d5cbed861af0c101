"""The colony behind the solver `aco`.

`run` holds the threads and decides when to stop, `subcolony` learns from the ants of one
component. Its memory is the `pheromone` and the `lineages` of elite schedules. `protocol` says what
the colony asks of a local search, and `routing` chooses one: `levelling` for the objectives of the
reserves, or `general` for any objective and rule.
"""
