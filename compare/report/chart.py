"""What a chart shows, apart from how it is drawn, so that the page and the plots agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from .axis import Axis
from .wording import amount

Style = Literal["area", "line", "dashed", "dot"]


@dataclass(frozen=True)
class Series:
    """A step function: `values[i]` holds from `edges[i]` to `edges[i + 1]`.

    An area is filled from zero.

    Attributes:
        write: Turns a value into text, as the table of the periods does.
        visible: For an area that lies behind another, the height of the band that shows.
    """

    label: str
    style: Style
    colour: str
    edges: Sequence[float]
    values: Sequence[float]
    write: Callable[[float], str] = amount
    visible: Sequence[float] | None = None

    @property
    def readings(self) -> list[str]:
        """What the label stands for at each step, as text for a tooltip."""
        return list(map(self.write, self.visible or self.values))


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
