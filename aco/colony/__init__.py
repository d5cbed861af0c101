"""The colony behind the solver `aco`.

`run` chooses a search, holds the threads and decides when to stop. `subcolony` learns from the ants
of one component. `protocol` says what the colony asks of a search. There are two, which share
`construction`: `general` for any objective and rule, and `levelling`, a fast path for the
objectives of the reserves.
"""
