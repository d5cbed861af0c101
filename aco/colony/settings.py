"""What a user may set. The defaults serve every case, as the scales come from the case itself."""

from dataclasses import dataclass

from ...models import Parameter


@dataclass(frozen=True)
class Settings:
    """The parameters of `aco`.

    Attributes:
        ants: How many ants are out at a time.
        rho: The share of a trail that survives a batch.
        p_best: About the chance that a settled colony rebuilds its best schedule.
        tau0: The first trail.
        q: The reward that a batch shares out.
        alpha: The weight of the trail in a draw; 0 turns the pheromone off.
        beta: The weight of the cost in a draw.
        local_search: Whether an ant improves what it has built.
        evaluations: Stop after this many constructions and moves.
        stagnation: Stop after this many without a better schedule.
    """

    ants: int = 4
    rho: float = 0.7
    p_best: float = 0.1
    tau0: float = 0.01
    q: float = 1.0
    alpha: float = 1.0
    beta: float = 1.0
    local_search: bool = True
    evaluations: int | None = None
    stagnation: int | None = None


PARAMETERS = {
    "ants": Parameter(int, low=1, high=10_000),
    "rho": Parameter(float, low=0, high=1, exclusive=True),
    "p_best": Parameter(float, low=0, high=1, exclusive=True),
    "tau0": Parameter(float, low=0, high=1e15, exclusive=True),
    "q": Parameter(float, low=0, high=1e15, exclusive=True),
    "alpha": Parameter(float, low=0, high=50),
    "beta": Parameter(float, low=0, high=50),
    "local_search": Parameter(bool),
    "evaluations": Parameter(int, low=1),
    "stagnation": Parameter(int, low=1),
}
