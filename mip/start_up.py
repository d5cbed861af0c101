"""Importing Pyomo without most of SciPy.

As soon as anything imports SciPy, Pyomo imports its statistics and more, which takes longer than
most small proofs. It does so only once, and nothing here needs them.
"""

import sys
from types import ModuleType

UNNEEDED = ("scipy.stats", "scipy.integrate", "scipy.spatial", "scipy.sparse")


def import_pyomo() -> None:
    """Import Pyomo while empty modules stand in for those parts. SciPy loads them on first use."""
    if "pyomo" in sys.modules:
        return
    stand_in = ModuleType("stand_in")
    for name in UNNEEDED:
        sys.modules.setdefault(name, stand_in)
    try:
        import pyomo.common  # noqa: F401
        import scipy  # noqa: F401
    finally:
        for name, module in list(sys.modules.items()):
            if module is stand_in:
                del sys.modules[name]
