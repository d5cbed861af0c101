"""The rows of the two tables that hold a case's long series: the load, and the risks."""

from collections.abc import Iterator
from fractions import Fraction

from ...models import Case, Chronology
from ...models.chronology import Series
from ...models.system import PERIOD_DAYS
from ..reading.settings import RESOURCE_PREFIX
from ..tables.grid import Value
from ..tables.limits import MAX_FILE_BYTES

Record = dict[str, Value]  # one row, by column; None is an empty cell

_HOURS_IN_A_DAY = 24
_MOST_RISKS = MAX_FILE_BYTES // 4  # few risks take less than four characters


def resource_key(name: str) -> str:
    """A resource's key in a record, which no other column has."""
    return RESOURCE_PREFIX + name


def series_faults(case: Case) -> Iterator[str]:
    """Why the load or the risks have no form in a table, if they have none."""
    if case.scenarios:
        count = sum(len(risk.values) for risk in case.scenarios.risks.values())
        if count > _MOST_RISKS:
            yield f"its {count:,} risk values are more than a table holds"
    readings = _chronology(case)
    if readings and not _fills_periods(case, readings):
        yield "the chronology's readings must fill the case's days or weeks"


def _chronology(case: Case) -> Chronology | None:
    """The case's chronology, unless its peaks have since been changed."""
    if case.chronology is None:
        return None
    return case.readings


def _fills_periods(case: Case, readings: Chronology) -> bool:
    if set(readings.load.counts) == {1}:
        return True
    if case.period is None:
        return False
    days = PERIOD_DAYS[case.period]
    if readings.days:
        return all(len(counts) == days for counts in readings.days)
    hours = _HOURS_IN_A_DAY * days
    return all(count * readings.hours == hours for count in readings.load.counts)


def load_records(case: Case) -> Iterator[Record]:
    """A row for each reading of the load, or for each period if the case has only their peaks."""
    by_period: dict[str, tuple[Fraction, ...]] = {}
    if case.min_reserve_mw:
        by_period["min_reserve_mw"] = case.min_reserve_mw
    for resource in case.resources:
        if len(set(resource.limits)) > 1:
            by_period[resource_key(resource.name)] = resource.limits
    readings = _chronology(case)
    by_reading: dict[str, Series] = {"load_mw": [(peak,) for peak in case.load_mw]}
    times: Iterator[Record] = ({"period": period} for period in range(1, case.periods + 1))
    if readings:
        names = ("load_mw", "renewable_mw", "price")
        by_reading = {name: getattr(readings, name) for name in names if getattr(readings, name)}
        times = _times(readings)

    for index, columns in enumerate(zip(*by_reading.values(), strict=True)):
        steady: Record = {name: values[index] for name, values in by_period.items()}
        for values in zip(*columns, strict=True):
            yield next(times) | dict(zip(by_reading, values, strict=True)) | steady


def _times(readings: Chronology) -> Iterator[Record]:
    """The cells that say when each reading is: a running count, or a day and a part of it."""
    count = sum(readings.load.counts)
    column = None
    if count == len(readings.load_mw):
        column = "period"
    elif readings.hours == _HOURS_IN_A_DAY:
        column = "day"
    elif readings.hours == 1 and not readings.days:
        column = "hour"
    if column:
        for number in range(1, count + 1):
            yield {column: number}
        return
    day = 0
    for index in range(len(readings.load_mw)):
        for part in readings.day_slices(index):
            day += 1
            for number in range(1, part.stop - part.start + 1):
                yield {"day": day, "period": number}


def risk_records(case: Case) -> Iterator[Record]:
    """A row for each period of each start that has risks."""
    if case.scenarios is None:
        return
    counts = case.scenarios.counts
    for name, risk in case.scenarios.risks.items():
        for start in range(1, case.periods + 1):
            if not case.task_by_name[name].modes_at(start):
                continue
            values = risk.at(start).tolist()
            period = start
            while values:
                cell = "+".join(map(_risk_text, values[: counts[period - 1]]))
                yield {"task": name, "start": start, "period": period, "risk": cell}
                del values[: counts[period - 1]]
                period += 1


def _risk_text(value: float) -> str:
    return repr(value).removesuffix(".0")
