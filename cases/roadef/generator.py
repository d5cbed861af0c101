"""Random instances in the challenge's format, which are feasible by construction.

A hidden schedule is drawn first. The resources' bounds are then set around its use of them, and
only interventions that it keeps apart in a season exclude each other in that season.

As in the published instances, no work is done at weekends, so an intervention's duration and needs
depend on its start, and the risk is highest in winter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

_WORKING_DAYS = 5  # of every seven periods
_WEEKLY_CYCLE = 7


@dataclass(frozen=True)
class InstanceShape:
    """The size of an instance. The defaults give a file of about 500 MB."""

    interventions: int = 500
    periods: int = 300
    scenarios: int = 100  # the most in any period
    resources: int = 9
    longest_work: int = 8  # in working periods
    slack: float = 1.25  # a resource's limit, as a multiple of the hidden schedule's typical peak


@dataclass(frozen=True)
class _Work:
    """One intervention, but for its risks."""

    name: str
    durations: list[int]  # by start, for each start that ends within the horizon
    needs: dict[str, float]  # of each resource, in a working period
    hidden_start: int

    def periods(self, start: int) -> range:
        return range(start, start + self.durations[start - 1])


def write_instance(path: Path, shape: InstanceShape, seed: int = 0) -> dict[str, int]:
    """Write an instance, one intervention at a time.

    Args:
        path: A new file.
        shape: The instance's size.
        seed: The same seed gives the same instance.

    Returns:
        The start of each intervention in a feasible schedule.
    """
    rng = np.random.default_rng(seed)
    resources = [f"Resource_{number}" for number in range(1, shape.resources + 1)]
    works = [
        _draw_work(f"Intervention_{number}", resources, shape, rng)
        for number in range(1, shape.interventions + 1)
    ]
    fewest = max(1, shape.scenarios * 3 // 4)
    scenarios = rng.integers(fewest, shape.scenarios, shape.periods, endpoint=True).tolist()
    seasons = _seasons(shape.periods)
    head = {
        "T": shape.periods,
        "Scenarios_number": scenarios,
        "Quantile": float(rng.choice([0.5, 0.8, 0.95])),
        "Alpha": 0.5,
        "Resources": {name: _bounds(name, works, shape, rng) for name in resources},
        "Seasons": {name: list(map(str, periods)) for name, periods in seasons.items()},
        "Exclusions": dict(_exclusions(works, seasons, rng)),
    }
    stress = _stress(shape, rng)
    with path.open("xb") as file:
        file.write(msgspec.json.encode(head).removesuffix(b"}") + b',"Interventions":{')
        separator = b""
        for work in works:
            entry = {work.name: _intervention(work, scenarios, stress, rng)}
            file.write(separator + msgspec.json.encode(entry)[1:-1])
            separator = b","
        file.write(b"}}")
    return {work.name: work.hidden_start for work in works}


def _is_working(period: int) -> bool:
    return (period - 1) % _WEEKLY_CYCLE < _WORKING_DAYS


def _draw_work(
    name: str, resources: list[str], shape: InstanceShape, rng: np.random.Generator
) -> _Work:
    horizon = shape.periods
    working = [period for period in range(1, horizon + 1) if _is_working(period)]
    longest = max(1, min(shape.longest_work, len(working) // 2))
    work_periods = int(rng.integers(1, longest, endpoint=True))
    durations = []
    for start in range(1, horizon + 1):
        ahead = [period for period in working if period >= start]
        if len(ahead) >= work_periods:
            durations.append(ahead[work_periods - 1] - start + 1)
    needed = rng.choice(resources, min(3, len(resources)), replace=False)
    needs = {str(resource): round(float(rng.uniform(0.1, 2)), 2) for resource in needed}
    return _Work(name, durations, needs, int(rng.integers(1, len(durations), endpoint=True)))


def _seasons(horizon: int) -> dict[str, list[int]]:
    quarter = horizon // 4
    periods = list(range(1, horizon + 1))
    return {
        "winter": periods[:quarter] + periods[horizon - quarter :],
        "summer": periods[quarter : horizon - quarter],
        "is": [],  # between the seasons; published instances also have empty ones
    }


def _bounds(
    resource: str, works: list[_Work], shape: InstanceShape, rng: np.random.Generator
) -> dict[str, list[float]]:
    used = np.zeros(shape.periods)
    for work in works:
        for period in filter(_is_working, work.periods(work.hidden_start)):
            used[period - 1] += work.needs.get(resource, 0)
    usual_limit = shape.slack * np.quantile(used, 0.8)
    has_minimum = rng.random(shape.periods) < 0.1
    return {
        "min": np.round(has_minimum * used / 4, 2).tolist(),
        "max": np.round(np.maximum(used, usual_limit), 2).tolist(),
    }


def _exclusions(
    works: list[_Work], seasons: dict[str, list[int]], rng: np.random.Generator
) -> Iterator[tuple[str, list[str]]]:
    """Up to one exclusion for each intervention, among those next to each other in the list."""
    for number, (one, other) in enumerate(pairwise(works), 1):
        season = str(rng.choice(list(seasons)))
        together = set(one.periods(one.hidden_start)) & set(other.periods(other.hidden_start))
        if together.isdisjoint(seasons[season]):
            yield f"E{number}", [one.name, other.name, season]


def _stress(shape: InstanceShape, rng: np.random.Generator) -> NDArray[np.float64]:
    """How strained the grid is in each period and scenario, which all interventions share."""
    season = 1.5 + np.cos(2 * np.pi * np.arange(shape.periods) / shape.periods)
    weather = rng.lognormal(0, 0.3, (shape.periods, shape.scenarios))
    stress: NDArray[np.float64] = season[:, np.newaxis] * weather
    return stress


def _intervention(
    work: _Work, scenarios: list[int], stress: NDArray[np.float64], rng: np.random.Generator
) -> dict[str, Any]:
    size = rng.uniform(20, 200)
    own_stress = size * stress * rng.lognormal(0, 0.4, stress.shape)
    workload: dict[str, dict[int, dict[int, float]]] = {name: {} for name in work.needs}
    risk: dict[int, dict[int, list[float]]] = {}
    for start in range(1, len(work.durations) + 1):
        factor = rng.uniform(0.9, 1.1)
        for period in work.periods(start):
            values = factor * own_stress[period - 1, : scenarios[period - 1]]
            risk.setdefault(period, {})[start] = values.round(2).tolist()
            if _is_working(period):
                for name, amount in work.needs.items():
                    workload[name].setdefault(period, {})[start] = amount
    unused_starts = [1] * (len(scenarios) - len(work.durations))
    return {
        "tmax": str(len(work.durations)),
        "Delta": list(map(float, work.durations + unused_starts)),
        "workload": workload,
        "risk": risk,
    }
