"""What a chart shows, apart from how it is drawn, so that the page and the plots agree."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .axis import Axis

Style = Literal["area", "line", "dashed", "dot"]


@dataclass(frozen=True)
class Series:
    """A step function: `values[i]` holds from `edges[i]` to `edges[i + 1]`.

    An area is filled from zero.
    """

    label: str
    style: Style
    colour: str
    edges: Sequence[float]
    values: Sequence[float]


@dataclass(frozen=True)
class Chart:
    """Some series on one pair of axes."""

    title: str
    caption: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]  # from the back to the front

    @property
    def legend(self) -> list[Series]:
        """One series for each label."""
        by_label = {series.label: series for series in self.series if series.label}
        return list(by_label.values())
