"""The linear amounts that a level's terms depend on."""

from typing import Any

from ...models.search.terms import Amount, LevelTerms
from ..variables import Variables, WeightedSum, add_constraint, new_variable, weighted
from .scaling import divisor

# With larger ones, HiGHS takes a piece of a convex term for an integer with a wide range, and its
# reduced-cost fixing then spends most of a solve on stepping through that range.
LARGEST_COEFFICIENT = 2**4


class Amounts:
    """States amounts in one unit, in which no coefficient is large.

    Attributes:
        unit: The whole steps of an amount that 1 stands for.
    """

    def __init__(self, model: Any, variables: Variables, terms: LevelTerms) -> None:
        self._model = model
        self._variables = variables
        largest = max((amount.largest_coefficient for amount in terms.amounts), default=1)
        self.unit = divisor(largest, LARGEST_COEFFICIENT)

        # An amount that others include gets a variable, so that its terms are written once.
        self._variable_of: dict[Amount, Any] = {}
        for amount in terms.amounts:
            if amount.base is not None and amount.base not in self._variable_of:
                self._define(amount.base)

    def sum_of(self, amount: Amount) -> WeightedSum:
        """An amount in terms of the model's variables."""
        if amount in self._variable_of:
            return [(1, self._variable_of[amount])]
        terms = self._variables.of((size / self.unit, choice) for size, choice in amount.terms)
        if amount.base is not None:
            terms += self.sum_of(amount.base)
        return terms

    def _define(self, amount: Amount) -> None:
        variable = new_variable(self._model, "amount")
        balance = weighted([*self.sum_of(amount), (-1, variable)])
        add_constraint(self._model, "amount_sum", balance == 0)
        self._variable_of[amount] = variable
