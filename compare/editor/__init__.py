"""`compare edit`: a local page on which a planner moves outages and sees the consequences.

The page draws and the server decides. Every score and broken rule comes from the evaluator, every
valid start from the solvers' translation of the case, and every solve from the Python API.

- `history`, `journal`, `fitting` and `resuming` keep the edits, also from one run to the next.
- `starts`, `pinning`, `solves` and `reference` answer the planner's questions.
- `layout`, `assessment`, `panels` and `changes` put the answers in the shapes of `page.d.ts`.
- `session` ties these together, and `server` and `guard` bring it to the page in `static`.
"""
