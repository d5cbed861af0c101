"""Running solvers: the worker pool, the verifier that rescores their claims, and the scheduler.

- `pool`, `worker` and `process` are the parent's side of a worker process; `child` and `execution`
  are the other side, and `messages` is what passes between them.
- `verifier` turns what one run claims into a result.
- `scheduler` runs several solvers on one case, and `allocation` decides who gets cores and time.
"""
