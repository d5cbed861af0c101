"""The linear amounts that a level's convex terms depend on."""

from ortools.sat.python.cp_model import CpModel, IntVar

from ...models.search.terms import Amount, LevelTerms
from ..variables import Variables
from .scaling import CostScale

# Where costs are rounded, a slope keeps about as many bits as an amount.
LARGEST_ROUNDED_AMOUNT = 2**24


class Amounts:
    """Gives each amount a variable that is never above it, and one that is never below it.

    They are one and the same unless the amounts are too large to be counted in their own steps.

    Attributes:
        unit: The whole steps of an amount that 1 stands for.
    """

    def __init__(
        self, model: CpModel, variables: Variables, terms: LevelTerms, scale: CostScale
    ) -> None:
        self._model = model
        self._variables = variables
        self._tasks = sum(map(len, variables.tasks))
        self._rounded: dict[tuple[Amount, int], IntVar] = {}
        self.unit = 1
        if not scale.exact:
            largest = max((amount.high for amount in terms.amounts), default=0)
            self.unit = largest // LARGEST_ROUNDED_AMOUNT + 1

    def rounded_down(self, amount: Amount) -> IntVar:
        """The amount in units, with each coefficient rounded down."""
        return self._variable(amount, 0)

    def rounded_up(self, amount: Amount) -> IntVar:
        """The amount in units, with each coefficient rounded up."""
        return self._variable(amount, self.unit - 1)

    def _variable(self, amount: Amount, added: int) -> IntVar:
        """The amount with `added` put on each coefficient before it is rounded down."""
        if (amount, added) in self._rounded:
            return self._rounded[amount, added]
        # A choice that alone passes the amount's range is in no plan, whatever its coefficient.
        terms = [(min(size, amount.high + 1), choice) for size, choice in amount.terms]
        total = self._variables.total(((size + added) // self.unit, each) for size, each in terms)
        if amount.base is not None:
            total += self._variable(amount.base, added)

        low, high = amount.low, amount.high
        if self.unit > 1:
            low, high = 0, high // self.unit + 2 * self._tasks
        variable = self._model.new_int_var(low, high, "")
        self._model.add(variable == total)
        self._rounded[amount, added] = variable
        return variable
