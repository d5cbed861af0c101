"""Machine code for the solvers' inner loops. No other package imports numba or llvmlite.

`jit` compiles and caches functions. `structs` has tables with named columns, `bundle` passes many
arrays as one argument, and `blocks` works on eight numbers at once. With `NUMBA_DISABLE_JIT=1` the
same code runs in Python, with bounds checks.

These rely on parts of numba that it does not promise to keep, so `pyproject.toml` caps numba and
llvmlite at the versions that were tested. Before raising a cap, check that:

- `njit` takes `_nrt`, `no_cpython_wrapper`, `no_cfunc_wrapper` and `forceinline`, and a dispatcher
  types a call through its `get_call_template`.
- A dispatcher reads `config.CACHE_DIR` when it is made, and reaches its files only through
  `_cache._cache_file`, an `IndexDataCacheFile`.
- Typing templates, data models and `lower_builtin` work as for numba's own types.
- A compiled function may be called at its address in `context.call_conv`, and a status of "Python
  has raised" passes up through its callers, also from one that has released the GIL.
- Python is CPython on 64 bits, so that an object's `id` is its address and fits one word.

`tests/models/test_native.py` tries each of these.
"""
