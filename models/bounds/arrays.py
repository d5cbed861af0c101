"""Names for the kinds of array that the bounds and the dynamic programme pass around."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def sparse_matrix(entries: Any, shape: tuple[int, int]) -> "csr_array":
    """A matrix in compressed rows. SciPy is imported only now, as it slows Pyomo's own import."""
    from scipy.sparse import csr_array

    return csr_array(entries, shape=shape)


def rounding_error(terms: int, size: float) -> float:
    """More than floats can lose in a sum of so many terms, whose absolute values add up to `size`.

    Each addition loses at most 2⁻⁵³ of `size`. The factor of 8 and the 16 spare terms cover the
    rounding of the terms themselves and of the comparisons that use the sum.
    """
    return (terms + 16) * size * 2.0**-50
