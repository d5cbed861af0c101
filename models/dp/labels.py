"""What the arcs of a decision diagram stand for, and what they cost."""

from fractions import Fraction

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.costs import SeparableCosts


class Labels:
    """The first labels are the choices. Each of the others closes a period with some MW out.

    Along a plan's path, the costs of the labels add up to its goal less the goal's offset.

    Attributes:
        choices: The number of labels that are choices.
    """

    def __init__(self, costs: SeparableCosts) -> None:
        self._costs = costs
        self.choices = len(costs.choices.job)
        self._firsts = [self.choices]  # of each period's closing labels, and then their end
        self._outs: list[Ints] = []

    def __len__(self) -> int:
        return self._firsts[-1]

    def closing(self, out: Ints) -> Ints:
        """Add the labels that close the next period with these MW out, and return them."""
        distinct, positions = np.unique(out, return_inverse=True)
        self._outs.append(distinct)
        first = len(self)
        self._firsts.append(first + len(distinct))
        return first + positions

    def costs(self) -> Floats:
        """The cost of each label."""
        closing = [
            self._costs.of_periods(np.array(period), out) for period, out in enumerate(self._outs)
        ]
        return np.concatenate([self._costs.of_choices(), *closing])

    def exact_cost(self, label: int) -> Fraction:
        """The cost of one label, without rounding."""
        costs = self._costs
        if label < self.choices:
            return Fraction(costs.choice_price * int(costs.choice_amounts[label]))
        period = int(np.searchsorted(self._firsts, label, side="right")) - 1
        out = self._outs[period][label - self._firsts[period]]
        return costs.of_period_exactly(period, int(out))
