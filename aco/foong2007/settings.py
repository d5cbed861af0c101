"""The parameters of the two colonies, and the chapter's values for them."""

from collections.abc import Mapping
from typing import Any

from ...models import Parameter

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

_SHARED = {"alpha": 1.0, "evaluations": 30_000, "stagnation": 0, "local_search": False}

# The best settings with the heuristic and without local search: Tables 4 and 5 for an objective in MW², and Tables 6
# and 7 for one in MW. The chapter's one value of Q is for MW², and would swamp tau0 on the other scale.
EAS_DEFAULTS = {
    "MW²": {"ants": 200, "rho": 0.9, "tau0": 0.01, "q": 500_000.0, "beta": 9.0},
    "MW": {"ants": 300, "rho": 0.9, "tau0": 1.0, "q": 50.0, "beta": 11.0},
}
MMAS_DEFAULTS = {
    "MW²": {"ants": 20, "rho": 0.4, "p_best": 0.35, "q": 500_000.0, "beta": 5.0},
    "MW": {"ants": 200, "rho": 0.9, "p_best": 0.2, "q": 50.0, "beta": 11.0},
}


def defaults_for(objective: str, defaults: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    return {**defaults["MW²" if objective == "ssr" else "MW"], **_SHARED}
