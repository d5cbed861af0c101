"""The versions that a run's outcome may depend on."""

import contextlib
import platform
from functools import cache
from importlib import metadata

LIBRARIES = ("ppmso", "numpy", "numba", "pyomo", "highspy", "ortools")


@cache
def installed_versions() -> dict[str, str]:
    """The version of Python, and of each of LIBRARIES that is installed."""
    versions = {"python": platform.python_version()}
    for library in LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
