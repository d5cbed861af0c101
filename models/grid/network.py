"""The areas of a case, the links between them, and each area's net load."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from ..chronology import Readings, Whole
from ..lattice import common_step
from ..system import System
from ..text import listing

AreaSet = frozenset[int]  # the positions of some areas

MOST_LISTED_SETS = 400  # with more connected sets, those that matter are found by minimum cuts


class Network:
    """A case as a graph of areas. Without links it is one area, as any unit can serve any load.

    Attributes:
        areas: Their names.
        area_of: The position of each unit's area, by the unit's name.
        ends: The positions of the areas that each link runs from and to, by the link's name.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        names = [area.name for area in system.areas] + [unit.area or "" for unit in system.units]
        self.areas = list(dict.fromkeys(names)) if system.links else [""]
        position = {name: index for index, name in enumerate(self.areas)}
        self.area_of = {unit.name: position.get(unit.area or "", 0) for unit in system.units}
        self.ends = {
            link.name: (position[link.from_area], position[link.to_area]) for link in system.links
        }

    def net_load(self, factor: Fraction = Fraction(1)) -> Readings:
        """The readings of the net load, with a column for each area. A surplus is negative.

        An area that has no readings of its own has its peak all through each period.

        Args:
            factor: What the load is multiplied by first.
        """
        system = self._system
        readings = system.readings
        counts = readings.load.counts if readings else (1,) * system.periods
        own = dict(readings.areas) if readings else {}
        if readings and not system.links:
            own = {"": readings}
        peaks = {"": system.load_mw} | {area.name: area.load_mw for area in system.areas}
        columns = []
        for name in self.areas:
            if name in own:
                columns.append(own[name].net_load(factor, surplus=True))
            else:
                flat = Readings.of([factor * mw] for mw in peaks.get(name, [0] * system.periods))
                columns.append(Readings(flat.step, flat.whole.repeat(counts), counts))
        step = common_step(column.step for column in columns)
        return Readings(step, np.column_stack([each.in_steps(step) for each in columns]), counts)

    def inward(self, areas: AreaSet) -> dict[str, int]:
        """The links that join a set to the rest, each with its direction in: 0 forwards, 1 back."""
        return {
            name: 0 if target in areas else 1
            for name, (source, target) in self.ends.items()
            if (source in areas) != (target in areas)
        }

    def touched_by(self, name: str) -> tuple[int, ...]:
        """The area of the unit of this name, or both ends of the link."""
        return self.ends[name] if name in self.ends else (self.area_of[name],)

    def components(self, areas: AreaSet) -> list[AreaSet]:
        """The parts of a set between which no link runs."""
        parts = []
        left = set(areas)
        while left:
            part = {min(left)}
            while beside := self._beside(part) & left:
                part |= beside
            left -= part
            parts.append(frozenset(part))
        return parts

    @cached_property
    def connected_sets(self) -> list[AreaSet] | None:
        """Every set of areas that links hold together, the small ones first, if they are few.

        No other set matters: its deficit is at most the sum of those of its parts.
        """
        sets = list(islice(self._grow(), MOST_LISTED_SETS + 1))
        return sets if len(sets) <= MOST_LISTED_SETS else None

    def membership(self, sets: list[AreaSet]) -> Whole:
        """A row for each area and a column for each set, with 1 where the set has the area."""
        return np.array([[area in each for each in sets] for area in range(len(self.areas))], int)

    def name(self, areas: AreaSet) -> str:
        """The names of a set's areas, such as "North and South"."""
        return listing([self.areas[area] for area in sorted(areas)], most=len(self.areas))

    def _grow(self) -> Iterator[AreaSet]:
        sets = [frozenset([area]) for area in range(len(self.areas))]
        while sets:
            yield from sets
            larger = (each | {area} for each in sets for area in sorted(self._beside(each)))
            sets = list(dict.fromkeys(larger))

    def _beside(self, areas: set[int] | AreaSet) -> set[int]:
        """The other areas that a link joins to these."""
        return {end for ends in self.ends.values() if areas & set(ends) for end in ends} - areas


def network(system: System) -> Network:
    """The case's network. Use it through `system.derived`."""
    return Network(system)
