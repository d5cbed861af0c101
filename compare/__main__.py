"""`python -m ppmso.compare`, for where the `compare` script is not on the path."""

from .cli import main

main()
