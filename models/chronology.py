"""The load, renewable output and price within each period, usually by the hour.

Thirty years of hours in ten areas are millions of numbers, so readings are held as whole multiples
of one step, in arrays. That keeps them exact. NumPy is imported only once there are readings.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from .lattice import common_step, exact, freeze_numbers, freeze_sequences, in_steps

if TYPE_CHECKING:
    from numpy.typing import NDArray

Whole: TypeAlias = "NDArray[Any]"  # int64, or Python's own whole numbers where those overflow

LARGEST_INT64 = 2**61  # which leaves space for a sum of two
MOST_QUICK_DECIMALS = 9  # floats with more are converted one by one

Series = Sequence[Sequence[Fraction]]  # for each period, its readings in order of time


class Readings(Sequence[tuple[Fraction, ...]]):
    """For each period, its readings in order of time. It reads as a tuple of tuples of decimals.

    Args:
        step: What 1 stands for.
        whole: All the readings as multiples of the step, period after period.
        counts: The number of readings in each period.
    """

    def __init__(self, step: Fraction, whole: Whole, counts: Iterable[int]) -> None:
        self.step = step
        self.whole = whole
        self.counts = tuple(counts)
        self.edges = [0, *accumulate(self.counts)]

    @classmethod
    def of(cls, series: Iterable[Iterable[Any]]) -> "Readings":
        """The readings that a person wrote, as numbers or text."""
        import numpy as np

        if isinstance(series, Readings):
            return series
        given: list[Any] = [each if isinstance(each, np.ndarray) else list(each) for each in series]
        counts = list(map(len, given))
        if given and all(getattr(each, "dtype", None) == np.float64 for each in given):
            return cls.of_floats(np.concatenate(given), counts)
        return cls._of_decimals(list(map(exact, chain.from_iterable(given))), counts)

    @classmethod
    def of_floats(cls, values: "NDArray[Any]", counts: Iterable[int]) -> "Readings":
        """The decimals that these floats stand for, period after period."""
        import numpy as np

        largest = float(np.abs(values).max(initial=0))
        for decimals in range(MOST_QUICK_DECIMALS + 1):
            scale = 10**decimals
            if not largest * scale < 1e15:  # past 15 digits a float stands for several decimals
                break
            whole = np.rint(values * scale)
            if (whole / scale == values).all():
                return cls(Fraction(1, scale), whole.astype(np.int64), counts)._in_widest_step()
        return cls._of_decimals(list(map(exact, values.tolist())), counts)

    @classmethod
    def _of_decimals(cls, values: Sequence[Fraction], counts: Iterable[int]) -> "Readings":
        step = common_step(values)
        whole = in_steps(values, step)
        return cls(step, whole_array(whole, max(map(abs, whole), default=0)), counts)

    @classmethod
    def total(cls, terms: Sequence[tuple[Fraction | int, "Readings"]]) -> "Readings":
        """The sum of some readings of one shape, each times its factor."""
        step = common_step(factor * each.step for factor, each in terms)
        scales = [int(factor * each.step / step) for factor, each in terms]
        pairs = list(zip(scales, (each for _, each in terms), strict=True))
        largest = sum(abs(scale) * max(each.largest, 1) for scale, each in pairs)
        parts = (scale * whole_array(each.whole, largest) for scale, each in pairs)
        return cls(step, sum(parts, next(parts)), terms[0][1].counts)

    @cached_property
    def largest(self) -> int:
        """The greatest size of a reading, in steps."""
        return int(abs(self.whole).max(initial=0))

    @property
    def arrays(self) -> list[Whole]:
        """Each period's readings, in steps."""
        return [self.whole[first:stop] for first, stop in pairwise(self.edges)]

    @property
    def by_period(self) -> list[list[int]]:
        """The same as lists."""
        return [each.tolist() for each in self.arrays]

    def in_steps(self, step: Fraction) -> Whole:
        """All the readings as multiples of a step that divides their own."""
        scale = int(self.step / step)
        scaled: Whole = scale * whole_array(self.whole, scale * max(self.largest, 1))
        return scaled

    def floats(self) -> "NDArray[Any]":
        """All the readings as floats, period after period."""
        import numpy as np

        under = self.step.denominator
        return np.asarray(self.in_steps(Fraction(1, under)) / under, float)

    def _in_widest_step(self) -> "Readings":
        import numpy as np

        divisor = abs(int(np.gcd.reduce(self.whole))) if self.largest else 1
        return Readings(self.step * divisor, self.whole // divisor, self.counts)

    def __len__(self) -> int:
        return len(self.counts)

    @overload
    def __getitem__(self, index: int) -> tuple[Fraction, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[tuple[Fraction, ...], ...]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return tuple(self[each] for each in range(len(self))[index])
        period = range(len(self))[index]
        over, under = self.step.as_integer_ratio()
        whole = self.whole[self.edges[period] : self.edges[period + 1]].tolist()
        return tuple(Fraction(each * over, under) for each in whole)

    def __iter__(self) -> Iterator[tuple[Fraction, ...]]:
        return (self[period] for period in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Readings):
            return isinstance(other, tuple) and len(other) == len(self) and tuple(self) == other
        return self.counts == other.counts and not Readings.total([(1, self), (-1, other)]).largest

    def __hash__(self) -> int:
        return hash(self.counts)

    def __repr__(self) -> str:
        return f"<Readings: {len(self.whole)} in {len(self)} periods>"


@dataclass(frozen=True, repr=False)
class Chronology:
    """The readings within each period. A case's `load_mw` must equal its `peaks_mw`.

    `of_areas` and `of_weather` join several chronologies into one.

    Args:
        load_mw: For each period, its readings of the load in order of time.
        hours: The hours that each reading stands for, such as 1, 1/2, 24 or 168.
        renewable_mw: Output that is taken off the load, down to 0, in the same shape.
        price: Money for each MWh, in the same shape.
        days: For each period, the number of readings in each of its days. It is needed only where
            a day has other than 24 hours of them.
        weather: The names of the weather years, which are equally likely. Each period then holds
            the readings of the first year, then as many of the second, and so on.
        areas: Each area's name and its own chronology. Their readings add up to these.
    """

    load_mw: Series
    hours: Fraction = Fraction(1)
    _: KW_ONLY
    renewable_mw: Series = ()
    price: Series = ()
    days: tuple[tuple[int, ...], ...] = ()
    weather: tuple[str, ...] = ()
    areas: tuple[tuple[str, "Chronology"], ...] = ()

    def __post_init__(self) -> None:
        freeze_numbers(self, "hours")
        freeze_sequences(self, "weather")
        for name in _SERIES:
            given = getattr(self, name)
            readings = () if isinstance(given, tuple) and not given else Readings.of(given)
            object.__setattr__(self, name, readings or ())
        object.__setattr__(self, "days", tuple(map(tuple, self.days)))
        object.__setattr__(self, "areas", tuple(dict(self.areas).items()))

    @classmethod
    def of_areas(cls, areas: Mapping[str, "Chronology"], price: Series = ()) -> "Chronology":
        """The chronology of a whole system.

        Args:
            areas: Each area's own, by its name. All have the same hours, days and weather years.
            price: The system's price.
        """
        first, *_ = parts = list(areas.values())
        renewables = [(1, Readings.of(part.renewable_mw)) for part in parts if part.renewable_mw]
        return cls(
            Readings.total([(1, part.load) for part in parts]),
            first.hours,
            renewable_mw=Readings.total(renewables) if renewables else (),
            price=price,
            days=first.days,
            weather=first.weather,
            areas=tuple(areas.items()),
        )

    @classmethod
    def of_weather(cls, years: Mapping[str, "Chronology"]) -> "Chronology":
        """One chronology for several weather years.

        Args:
            years: Each year's own, by its name. All have the same readings, days and areas.
        """
        first, *_ = parts = list(years.values())
        series: dict[str, Any] = {
            name: _side_by_side([Readings.of(getattr(part, name)) for part in parts])
            for name in _SERIES
            if getattr(first, name)
        }
        areas = tuple(
            (area, cls.of_weather({name: dict(year.areas)[area] for name, year in years.items()}))
            for area, _ in first.areas
        )
        return cls(hours=first.hours, days=first.days, weather=tuple(years), areas=areas, **series)

    def __repr__(self) -> str:
        count = len(self.load.whole)
        return f"<Chronology: {count} readings of {self.hours} h in {len(self.load_mw)} periods>"

    @cached_property
    def load(self) -> Readings:
        """`load_mw` in whole steps."""
        return Readings.of(self.load_mw)

    @property
    def years(self) -> int:
        """The number of weather years, which is 1 if none is named."""
        return len(self.weather) or 1

    @property
    def weight(self) -> Fraction:
        """The hours that a reading counts for in a mean over the weather years."""
        return self.hours / self.years

    @cached_property
    def peaks_mw(self) -> tuple[Fraction, ...]:
        """Each period's peak net load, in the weather year in which it is highest."""
        net = self.net_load()
        return tuple(int(readings.max(initial=0)) * net.step for readings in net.arrays)

    def net_load(self, factor: Fraction = Fraction(1), *, surplus: bool = False) -> Readings:
        """The load less the renewable output.

        Args:
            factor: What the load is multiplied by first.
            surplus: Whether output beyond the load makes it negative, and not 0.
        """
        terms = [(factor, self.load)]
        if self.renewable_mw:
            terms.append((Fraction(-1), Readings.of(self.renewable_mw)))
        net = Readings.total(terms)
        return net if surplus else Readings(net.step, net.whole.clip(0), net.counts)

    def in_weather(self, name: str) -> "Chronology":
        """The chronology of one weather year."""
        year = self.weather.index(name)
        series: dict[str, Any] = {
            field: _part(Readings.of(getattr(self, field)), year, self.years)
            for field in _SERIES
            if getattr(self, field)
        }
        areas = tuple((area, own.in_weather(name)) for area, own in self.areas)
        return Chronology(hours=self.hours, days=self.days, areas=areas, **series)

    def day_slices(self, index: int) -> list[slice]:
        """Where each day lies among the readings of the period at this position, year by year."""
        each_year = self.load.counts[index] // self.years
        if self.days:
            edges = [0, *accumulate(self.days[index])]
        else:
            edges = [*range(0, each_year, math.ceil(24 / self.hours)), each_year]
        return [
            slice(year * each_year + first, year * each_year + stop)
            for year in range(self.years)
            for first, stop in pairwise(edges)
        ]


_SERIES = ("load_mw", "renewable_mw", "price")


def whole_array(values: "Sequence[int] | Whole", largest: int) -> Whole:
    """Whole numbers in an array on which sums up to `largest` are exact."""
    import numpy as np

    return np.asarray(values, dtype=np.int64 if largest < LARGEST_INT64 else object)


def _side_by_side(years: Sequence[Readings]) -> Readings:
    """Readings in which each period holds those of one year after those of another."""
    import numpy as np

    step = common_step(year.step for year in years)
    scaled = [Readings(step, year.in_steps(step), year.counts).arrays for year in years]
    by_period = [np.concatenate(parts) for parts in zip(*scaled, strict=True)]
    return Readings(step, np.concatenate(by_period), map(len, by_period))


def _part(readings: Readings, year: int, years: int) -> Readings:
    """One year's share of each period's readings."""
    import numpy as np

    by_period = [each.reshape(years, -1)[year] for each in readings.arrays]
    return Readings(readings.step, np.concatenate(by_period), map(len, by_period))
