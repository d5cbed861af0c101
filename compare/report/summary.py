"""The words and headline figures at the top of the report."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import accumulate
from statistics import fmean
from typing import NamedTuple

from ...models import Case, Evaluation
from ...models.text import counted, listing
from ..results.comparison import (
    PRECHECK,
    START,
    Comparison,
    bound_scope,
    provers,
    spread_of,
    verdict_sentences,
)
from ..results.figures import (
    MOST_DIGITS,
    Notation,
    amount,
    amount_range,
    broken_rules,
    can_lose_work,
    digits_apart,
    figure,
    gap_basis,
    objective_label,
    percent,
    shown_gap,
    stretch,
    when,
    with_error,
    with_unit,
)
from ..results.spread import spread_figures
from .view import PeriodSum, ScheduleView

_FLOAT_NOISE = 1e-12  # of a sum, as a share of it
_STATUS_WORDS = {
    "optimal": "Proven optimal",
    "feasible": "Feasible",
    "infeasible": "Infeasible",
    "unknown": "No schedule found",
    "error": "Solver error",
}


class Fact(NamedTuple):
    """A headline figure, with a few words under it."""

    name: str
    value: str
    detail: str

    @property
    def sentence(self) -> str:
        """All of it on one line."""
        return f"{self.name}: {self.value}, {self.detail}."


class Banner(NamedTuple):
    """The box that opens the report.

    Attributes:
        tone: The status whose colour it takes.
        badge: The status in a word or two.
        sentences: What was established, and then any remarks on it.
        lists: Reasons and faults, under their headings. An empty list is left out.
        facts: The figures of the search, or of the check.
    """

    tone: str
    badge: str
    sentences: Sequence[str]
    lists: Mapping[str, Sequence[str]]
    facts: list[Fact]


def comparison_banner(comparison: Comparison) -> Banner:
    """The banner of a run or a solve."""
    badge = _STATUS_WORDS[comparison.status]
    if comparison.contradictions:
        badge = "Contradiction"
    elif comparison.best_effort:
        badge = "Best effort: breaks rules"
    warning = "The results contradict each other, so do not rely on this report"
    lists = {
        warning: comparison.contradictions,
        "The rules that collide": comparison.why_not,
        "Ways out": comparison.ways_out,
    }
    facts = list(_search_facts(comparison))
    sentences = verdict_sentences(comparison)
    if comparison.no_way_out:
        sentences.append(comparison.no_way_out)
    if comparison.best_effort:
        return Banner("infeasible", badge, sentences, lists, [])
    return Banner(comparison.status, badge, sentences, lists, facts)


def check_banner(case: Case, score: Evaluation) -> Banner:
    """The banner of a schedule that someone brought to be checked."""
    if score.objective is None:
        finding = "The schedule does not fit the case, so it can be neither scored nor drawn."
        lists = {"Why not": list(map(str, score.violations))}
        return Banner("error", "Not scored", [finding], lists, [])
    objective = with_unit(case, with_error(float(score.objective), score.error))
    facts = [Fact("Objective", objective, "not compared with any other")]
    if score.feasible:
        return Banner("feasible", "Feasible", [check_sentence(score)], {}, facts)
    return Banner("infeasible", "Breaks rules", [check_sentence(score)], {}, facts)


def check_sentence(score: Evaluation) -> str:
    """Whether a schedule keeps the rules."""
    if score.feasible:
        return "The schedule keeps every rule."
    return f"The schedule has {broken_rules(score.violations)}."


def case_facts(case: Case) -> list[str]:
    """The size of the case, in a few phrases."""
    tasks = counted(len(case.tasks), "task")
    horizon = counted(case.periods, case.period_noun)
    if case.start_date:
        horizon += f", {stretch(case, range(1, case.periods + 1))}"
    if not case.has_load:
        return [tasks, horizon, counted(len(case.resources), "resource")]
    fleet = f"{counted(len(case.units), 'unit')}, {amount_range(_fleet_mw(case))} MW"
    if case.links:
        fleet += f", in {counted(len(case.areas), 'area')} with {counted(len(case.links), 'link')}"
    if case.weather:
        horizon += f", in {counted(len(case.weather), 'weather year')}"
    load = "load"
    if case.chronology and case.chronology.renewable_mw:
        load = "net load"
    return [fleet, tasks, horizon, f"peak {load} {amount(max(case.load_mw))} MW"]


def _fleet_mw(case: Case) -> list[Fraction]:
    """The sum of the units' ratings in each period."""
    changes = [Fraction(0)] * (case.periods + 1)
    for unit in case.units:
        for periods, rating in case.rated_stretches(unit.name):
            changes[periods.start - 1] += rating
            changes[periods.stop - 1] -= rating
    return list(accumulate(changes[:-1]))


def service_sentences(case: Case) -> Iterator[str]:
    """The units and links that enter service within the horizon, leave it, or are never in it."""
    changes: dict[str, list[str]] = defaultdict(list)
    for name in case.varying_ratings:
        service = case.service(name)
        if not service:
            changes["Never in service"].append(name)
        if service and service.start > 1:
            changes["Entering service"].append(f"{name} ({when(case, service.start - 1)})")
        if service and service[-1] < case.periods:
            changes["Leaving service"].append(f"{name} (last {when(case, service[-1] - 1)})")
    for change, names in sorted(changes.items()):
        yield f"{change}: {listing(names)}."


def dispatch_sentence(case: Case) -> str:
    """What the production cost rests on."""
    if case.is_copper_plate:
        return (
            "Units run in order of marginal cost. "
            "The network, commitment, ramping and forced outages are left out."
        )
    return (
        "Each period is dispatched at least cost, within the limits of links, stores and energy. "
        "Losses, the voltage law, commitment, ramping and forced outages are left out."
    )


def objective_sentence(case: Case) -> str:
    """What the solvers were asked for."""
    label = objective_label(case)
    if not callable(case.objective):
        label = f"the {label}"
    aim = f"minimise {label}"
    if case.maximise:
        aim = f"maximise {label}"
    if case.replan:
        aim = f"move the fewest tasks, then {aim}"
    sentence = f"Objective: {aim}."
    if can_lose_work(case):
        lost = f"the {case.period_noun}s of maintenance given up by shortening and deferral"
        sentence += f" Lost work is {lost}."
    return sentence


def reserve_facts(view: ScheduleView, place: Callable[[int], str]) -> Iterator[Fact]:
    """The smallest reserve and, if the requirement varies, the one that is nearest to it.

    Args:
        view: The schedule.
        place: Turns the index of a period into words such as "in week 3".
    """
    if not view.case.has_load:
        return
    reserve = view.reserves.by_area[0]
    smallest = reserve.left[reserve.smallest]
    yield Fact("Smallest reserve", f"{amount(smallest)} MW", place(reserve.smallest))
    if len(set(reserve.required)) > 1:
        margin = reserve.margins[reserve.tightest]
        detail = f"over the reserve that is required, {place(reserve.tightest)}"
        yield Fact("Tightest margin", f"{amount(margin)} MW", detail)
    if sets := view.reserves.tightest_sets:
        index = sets.tightest
        detail = f"over the reserve that is required in {sets.names[index]}, {place(index)}"
        yield Fact("Tightest areas", f"{amount(sets.margins[index])} MW", detail)


def cap_facts(view: ScheduleView) -> Iterator[Fact]:
    """Each cap beside its value. Of a yearly one, that is the value of the highest year."""
    for name, _ in view.case.caps:
        uses = [use for use in view.caps if use.cap.measure.name == name]
        cap, value, error = max(uses, key=lambda use: use.value)
        broken = [str(use.cap.year or "") for use in uses if not use.is_kept]
        detail = "broken" if broken else "kept"
        if cap.year:
            detail += f" in {listing(broken) or 'each year'}; the highest year is {cap.year}"
        shown = with_error(float(value), error, digits_apart([float(value), float(cap.limit)], 4))
        yield Fact(f"Cap of {figure(float(cap.limit), MOST_DIGITS)} on {name}", shown, detail)


def weather_facts(view: ScheduleView) -> Iterator[Fact]:
    """Each risk and sum of money in its worst weather year."""
    for figures in (*view.risks, *view.money):
        if year := figures.worst_weather:
            total = figures.by_weather[year].written_total
            yield Fact(f"{figures.heading}, worst weather", total, f"that of {year}")


def schedule_facts(view: ScheduleView) -> Iterator[Fact]:
    """What the schedule means for the system."""
    case, score = view.case, view.score
    if score is None:
        return
    yield from reserve_facts(view, partial(when, case))
    yield from cap_facts(view)
    if view.risk and not view.risk_indices:
        yield Fact("LOLE", _headline_chance(view.lole[0]), view.risk.lole_unit)
    for index in (*view.risk_indices, *view.money):
        baseline = f"{index.written_baseline} with no maintenance"
        yield Fact(index.heading, index.written_total, baseline)
    if can_lose_work(case):
        due = sum(task.duration for task in case.tasks)
        yield Fact("Lost work", counted(score.cut, case.period_noun), f"of {due:,} due")
    if case.replan:
        replanned = f"replanned {when(case, case.replan.now - 1)}"
        yield Fact("Moved", counted(len(score.moved), "task"), replanned)
    if view.requests:
        yield Fact("Requests granted", f"{view.requests_granted:,}", f"of {len(view.requests):,}")


def risk_sentence(view: ScheduleView) -> str:
    """The loss-of-load expectation at the periods' peaks, and what it rests on."""
    risk, (lole,) = view.risk, view.lole
    assert risk is not None
    sentence = f"The loss-of-load expectation (LOLE) is {lole.written_total} {risk.lole_unit}"
    if view.schedule is not None:
        sentence += f" with this schedule, against {lole.written_baseline}"
    sentence += f" with no maintenance. Load basis: {risk.basis}."
    if not view.risk_indices:
        sentence += weather_sentence(lole)
    sentence += caveat_sentence(view)
    unrated = sum(unit.forced_outage_rate is None for unit in view.case.units)
    if unrated:
        sentence += f" Taken never to fail: {counted(unrated, 'unit')} with no forced outage rate."
    return sentence


def caveat_sentence(view: ScheduleView) -> str:
    """To follow the risk: what its ± means, and where to turn for what it leaves out."""
    sentence = " Each ± is one standard error." if view.risk and view.risk.error else ""
    if any(unit.is_store or unit.period_energy_mwh is not None for unit in view.case.units):
        sentence += " Each risk here ignores stores and limits on energy; simulate counts them."
    return sentence


def total_sentence(view: ScheduleView, figures: PeriodSum) -> str:
    """Such as "LOLE: 2.5 days, against 1.4 with no maintenance (+1.1)"."""
    sentence = f"{figures.name}: {figures.with_unit(figures.written_total)}"
    if view.schedule is not None:
        sentence += f", against {figures.written_baseline}"
    sentence += " with no maintenance"
    added = figures.total - figures.baseline_total
    if figures.baseline_total and added > 0 and not figures.errors:
        sentence += f" (+{figures.write(added)})"
    return f"{sentence}.{weather_sentence(figures)}"


def weather_sentence(figures: PeriodSum) -> str:
    """To follow a total that is the mean of some weather years: the worst of them."""
    if year := figures.worst_weather:
        return f" In the worst weather, {year}: {figures.by_weather[year].written_total}."
    return ""


def mean_sentence(case: Case) -> str:
    """That the figures are means, if the case has weather years."""
    if len(case.weather) < 2:
        return ""
    return f"Risk and money are the means of {len(case.weather)} weather years."


def full_links_sentence(view: ScheduleView) -> str:
    """The links that limit the dispatch, those that do so longest first."""
    links = sorted(view.full_links, key=lambda hours: -hours.total)
    full = [f"{each.key} for {each.with_unit(each.written_total)}" for each in links if each.total]
    return f"Links that are full: {listing(full)}." if full else "No link is ever full."


def scenario_sentence(view: ScheduleView) -> str:
    """The two parts of the risk over scenarios, each averaged over the periods."""
    risk, scenarios = view.scenario_risk, view.case.scenarios
    assert risk is not None and scenarios is not None
    periods = zip(risk.means, risk.quantiles, strict=True)
    excess = fmean(max(0.0, quantile - mean) for mean, quantile in periods)
    if excess < _FLOAT_NOISE * abs(fmean(risk.means)):
        excess = 0.0
    weight = scenarios.mean_weight
    return (
        f"Risk: a mean of {figure(fmean(risk.means))} (weight {float(weight):g}), and an excess of "
        f"{figure(excess)} at the {float(scenarios.quantile):g} quantile "
        f"(weight {float(1 - weight):g})."
    )


def _headline_chance(lole: PeriodSum) -> str:
    if 0 < lole.total < 1e-6:
        return "below 0.000001"
    return lole.written_total


def _search_facts(comparison: Comparison) -> Iterator[Fact]:
    """The best objective, the bound, the gap and the spread, as far as there are any."""
    best, bound = comparison.best, comparison.bound
    if best is None and (bound is None or comparison.status == "infeasible"):
        return
    case = comparison.case
    notation = Notation(case, [best], bound)
    score = notation.score(best, comparison.best_error)
    yield Fact("Best", with_unit(case, score), _origin(comparison))
    yield Fact("Bound", with_unit(case, notation.bound(bound)), _bound_meaning(comparison))
    if comparison.gap is None or comparison.contradictions:
        yield Fact("Gap", percent(None), "not certified")
    elif comparison.proven:
        yield Fact("Gap", percent(comparison.gap), f"proven by {listing(provers(comparison))}")
    else:
        yield Fact("Gap", percent(shown_gap(case, best, bound)), f"{gap_basis(case)}, to the bound")

    spread = spread_of(comparison)
    if spread:
        own, least = spread_figures(spread)
        detail = "root mean square"
        if spread.least_mw:
            detail += f"; no schedule{bound_scope(comparison.case)} is below {least} MW"
        yield Fact("Reserve off level", f"{own} MW", detail)


def _origin(comparison: Comparison) -> str:
    """Where the best schedule came from."""
    if comparison.winner is None:
        return "no schedule"
    if comparison.found_by == START:
        return "the starting schedule"
    if comparison.found_by == PRECHECK:
        return "the previous plan"
    return f"found by {comparison.found_by}"


def _bound_meaning(comparison: Comparison) -> str:
    """Of which schedules the bound holds."""
    case = comparison.case
    if comparison.bound is None:
        return "no solver gave one"
    if comparison.contradictions:
        return "in doubt"
    ranked_first = []
    if case.replan:
        ranked_first.append("moves")
    if case.cut_first and can_lose_work(case):
        ranked_first.append("lost work")
    if ranked_first:
        return f"none is better without more {' or '.join(ranked_first)}"
    return "no schedule can do better"
