"""The compiled local search for objectives of the reserve: `ssr`, `lvl` and `min_reserve`."""
