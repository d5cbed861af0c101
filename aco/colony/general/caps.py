"""The caps on other objectives, such as a limit on each year's risk.

Each capped objective brings one set of terms, which all of its years share. These are numbered on
from the objective's, and the search adds each to the total of its year's cap. The terms may round,
so an ant holds each total to a **working limit**, which the exact figures of good plans correct.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....models.forms import CostForm, PlacementCosts, ReserveDeviation, SquaredReserve
from ....models.integer.problem import Cap
from ....models.native.bundle import Bundle, BundleType, handle_of
from ....models.native.jit import kernel
from ....models.native.structs import Floats, Table, blank_table
from .cost_models import cost_model, periods_model
from .tables import PackedProblem
from .terms import Change, CostModel, Terms

RESERVE_FORMS = {"ssr": SquaredReserve, "lvl": ReserveDeviation}  # which have compiled terms
ROUNDING = 1e-10  # of a limit; sums in floats may pass it by this much, and still meet it
NEAR = 0.5  # of the way from no maintenance to the limit; a total further off says little of it


class CapModel(NamedTuple):
    """One cap, laid out for the placements of a problem.

    Attributes:
        cap: The cap.
        model: Its objective, with the costs and the offset of the cap's periods alone.
        first_term: The search's number for the first of the model's terms.
        unit: What 1 in the model is in the cap's own unit.
        can_fall: Whether a placement may lower the total, as it does that of a squared reserve.
    """

    cap: Cap
    model: CostModel
    first_term: int
    unit: float
    can_fall: bool

    @property
    def limit(self) -> float:
        """The most that the costs and terms may come to, if they do not round."""
        return float(self.cap.limit) / self.unit - self.model.offset

    @property
    def tolerance(self) -> float:
        """What floats may add to a total that meets the limit exactly."""
        return ROUNDING * (abs(self.limit) + abs(self.model.offset)) or math.ulp(0.0)

    def corrected(self, working: float, total: float, over: float, slack: float) -> float:
        """The working limit, once a plan's total is known to be so far over the cap in truth.

        Args:
            working: The working limit so far.
            total: What the plan comes to in the model.
            over: By how much it passes the cap; below 0 if it keeps it.
            slack: How far the limit is from the total without maintenance.
        """
        if over > 0 and total <= working:
            return total - max(over, self.tolerance)
        if abs(over) <= NEAR * slack and not 0 < over <= self.tolerance:
            return total - over + self.tolerance
        return working


def cap_models(packed: PackedProblem, first_term: int) -> list[CapModel]:
    """The models of a problem's caps, whose terms are numbered from `first_term`."""
    models = []
    for name, group in groupby(packed.problem.caps, lambda cap: cap.name):
        caps = list(group)
        unit = 1.0
        if name in RESERVE_FORMS:
            form = RESERVE_FORMS[name]()
            unit = float(form.scale(packed.problem))
            by_cap = [cost_model(packed, form)] * len(caps)
        else:
            by_cap = _sharing_terms(packed, caps)
        for cap, model in zip(caps, by_cap, strict=True):
            models.append(CapModel(cap, model, first_term, unit, bool(model.floors.min() < 0)))
        first_term += by_cap[0].term_count
    return models


def _sharing_terms(packed: PackedProblem, caps: Sequence[Cap]) -> list[CostModel]:
    """The model of each year of one objective."""
    horizon = range(packed.problem.periods)
    first = caps[0]
    if first.periods == horizon or isinstance(first.form, PlacementCosts):
        return [cost_model(packed, cap.form) for cap in caps]
    shared = periods_model(first.form.during(horizon), packed)
    empty = shared.new_terms(blank_table(Change, 1))
    models = []
    for cap in caps:
        assert isinstance(cap.form, CostForm)
        starts_in = np.isin(packed.of_placements("start"), cap.periods)
        offset = 0.0
        if shared.offset:
            terms = math.fsum(empty.cost_with(period, 0) for period in cap.periods)
            offset = cap.form.value({}) - cap.form.own_value({}) - terms
        year = replace(shared, offset=offset, costs=shared.costs * starts_in)
        models.append(cost_model(packed, cap.form, year))
    return models


def working_limits(models: Sequence[CapModel]) -> Floats:
    """The working limits, before any plan has been checked."""
    return np.array([each.limit + each.tolerance for each in models])


# The terms of several objectives, as one set


class _Part(Bundle):
    """Terms of any class, as a field of a bundle: it stands for their handle."""

    def __init__(self, terms: Terms) -> None:
        vars(self).update(terms=terms, handle=handle_of(terms))

    @property
    def numba_type(self) -> BundleType:
        return self.handle.numba_type  # type: ignore[no-any-return]

    def __getattr__(self, name: str):  # type: ignore[no-untyped-def]
        return getattr(self.terms, name)

    def __int__(self) -> int:
        return int(self.handle.address)


@dataclass(frozen=True)
class JoinedTerms(Terms):
    """One set of terms, and another that is numbered on from `split`."""

    first: _Part
    rest: _Part
    split: int

    @kernel
    def cost_with(self, term: int, count: int) -> float:
        """The cost, by the set that has the term."""
        if term < self.split:
            return float(self.first.cost_with(term, count))
        return float(self.rest.cost_with(term - self.split, count))

    @kernel
    def commit(self, count: int) -> None:
        """Make the changes in both."""
        self.first.commit(count)
        self.rest.commit(count)

    @kernel
    def true_base(self, base: float) -> float:
        """That of the first, which is the objective's."""
        return float(self.first.true_base(base))


def with_cap_terms(terms: Terms, caps: Sequence[CapModel], changes: Table[Change]) -> Terms:
    """The objective's terms, and after them those of each capped objective."""
    sets = {cap.first_term: cap.model for cap in caps if cap.model.term_count}
    for first_term, model in sets.items():
        terms = JoinedTerms(changes, _Part(terms), _Part(model.new_terms(changes)), first_term)
    return terms
