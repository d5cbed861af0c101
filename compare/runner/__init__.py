"""Running solvers: the worker pool, the verifier that rescores their claims, and the scheduler.

Start at `scheduler`, which runs a `portfolio` of solvers on one case.

- `allocation` decides who gets cores and time, `stopping` who must stop early, and `standings`
  holds the best schedule and bound so far.
- `pool`, `worker` and `process` are the parent's side of a worker process; `child` and `execution`
  are the other side, and `messages` is what passes between them. `inline` stands in for them where
  the objective is a Python function.
- `runs` says what one run is, and `verifier` turns what it claims into a result.
"""
