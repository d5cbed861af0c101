"""The instances and solutions of the ROADEF/EURO 2020 challenge, set by RTE.

The challenge plans outages on the French transmission grid. Its problem and file formats are
published at https://github.com/rte-france/challenge-roadef-2020.

- `instance` holds the JSON keys and their types, and reads an instance as a case.
- `solution` reads and writes solution files.
- `generator` writes random instances of the same shape.
"""
