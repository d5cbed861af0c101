"""Running solvers: who gets a core, the worker pool, and the verifier that rescores each claim.

Start at `policy`, which decides who runs and who stops in a `portfolio` of solvers on one case.
`scheduler` carries that out.

- `pool` and `process` are the parent's side of a worker process, and `child` is the other side.
- `runs` says what one run is, and `verifier` turns what it claims into a result.
"""
