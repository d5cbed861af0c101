"""PyPSA networks, as a netCDF file or a folder of CSV files.

`network` reads and copies the tables. `units` and `grid` turn their components into `assets`,
`case` makes the case, and `availability` writes a plan back. PyPSA itself is not needed.
"""
