"""The colony behind the solver `aco`.

`run` holds the threads and decides when to stop, `subcolony` learns from the ants of one
component, and `protocol` says what the two ask of a local search, such as `levelling`.
"""
