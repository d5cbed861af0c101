"""`compare edit`: a local page on which a planner moves outages and sees the consequences.

The page draws and the server decides. Every score and broken rule comes from the evaluator, every
valid start from the solvers' translation of the case, and every solve from the Python API.

- `edits` and `journal` keep the edits, also from one run to the next.
- `scoring`, `starts` and `solves` answer a planner's questions.
- `documents` puts the answers in the shapes of `page.d.ts`.
- `session` ties these together, and `server` brings it to the page in `static`.
"""
