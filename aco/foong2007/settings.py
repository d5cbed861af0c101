"""The parameters of the two colonies, and the paper's values for them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...models import Parameter
from ...models.objectives.forms import Form, SquaredReserve

EAS_PARAMETERS = {
    "ants": Parameter(int, low=1, high=10**9),
    "rho": Parameter(float, low=0, high=1, exclusive=True),
    "tau0": Parameter(float, low=0, high=1e100, exclusive=True),
    "q": Parameter(float, low=0, high=1e100, exclusive=True),
    "alpha": Parameter(float, low=0, high=100),
    "beta": Parameter(float, low=0, high=100),
    "evaluations": Parameter(int, low=1, high=10**18),
    "stagnation": Parameter(int, low=0, high=10**18),
    "local_search": Parameter(bool),
}
MMAS_PARAMETERS = EAS_PARAMETERS | {"p_best": Parameter(float, low=0, high=1, exclusive=True)}

_SHARED_DEFAULTS = {"alpha": 1.0, "evaluations": 30_000, "stagnation": 0, "local_search": False}


class Defaults(NamedTuple):
    """A colony's best settings in the paper, with the heuristic and without local search.

    They depend on the objective's scale. The paper gives Q only for MW², and that value would swamp
    the first trails where the objective is in MW.
    """

    in_mw_squared: Mapping[str, Any]  # Tables 4 and 5
    in_mw: Mapping[str, Any]  # Tables 6 and 7

    def for_form(self, form: Form) -> dict[str, Any]:
        """A value for every parameter, to suit an objective of this form."""
        if isinstance(form, SquaredReserve):
            return {**self.in_mw_squared, **_SHARED_DEFAULTS}
        return {**self.in_mw, **_SHARED_DEFAULTS}


EAS_DEFAULTS = Defaults(
    in_mw_squared={"ants": 200, "rho": 0.9, "tau0": 0.01, "q": 500_000.0, "beta": 9.0},
    in_mw={"ants": 300, "rho": 0.9, "tau0": 1.0, "q": 50.0, "beta": 11.0},
)
MMAS_DEFAULTS = Defaults(
    in_mw_squared={"ants": 20, "rho": 0.4, "p_best": 0.35, "q": 500_000.0, "beta": 5.0},
    in_mw={"ants": 200, "rho": 0.9, "p_best": 0.2, "q": 50.0, "beta": 11.0},
)
