"""PyPSA networks, in the folder of CSV files that `Network.export_to_csv_folder` writes.

`network` reads the files, `generators` sorts the generators by what they become, `case` makes the
case, and `availability` writes a plan back. PyPSA itself is not needed.
"""
