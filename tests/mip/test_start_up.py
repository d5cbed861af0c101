"""What `mip` imports."""

import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.parametrize("first", ["sys", "scipy.sparse"])
def test_scipys_statistics_are_not_imported_but_can_still_be(first):
    script = (
        f"import sys, {first}\n"
        "from ppmso.cases import load_case\n"
        "from ppmso.mip import MipSolver\n"
        "MipSolver().prepare(load_case('21unit'))\n"
        "import scipy.sparse\n"
        "assert scipy.sparse.eye_array(2).nnz == 2\n"
        "assert 'scipy.stats' not in sys.modules\n"
        "from pyomo.common.dependencies import scipy\n"
        "assert scipy.stats.norm.cdf(0) == 0.5\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
