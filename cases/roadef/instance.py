"""Reading a published instance as a case.

| in the instance | in the case |
|---|---|
| an intervention | a unit of 0 MW, with one task of the same name |
| `tmax`, `Delta`, `workload` | the task's mode for each start |
| an exclusion | a group of two units, of which one may be out in the season |
| `risk`, `Quantile`, `Alpha` | the data of the objective `scenario_risk` |

A large instance is several hundred MB of risks. They are decoded one intervention at a time and
packed into an array, so that few of them are ever Python objects at once.
"""

import codecs
import logging
import math
import struct
import typing
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import accumulate, chain
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from ...models import Case, Group, InputError, Mode, Resource, Scenarios, Task, TaskRisk, Unit
from ...models.errors import size_faults
from ...models.text import near_match
from ...models.validation import find_faults
from ..notes import note, quoted
from ..tables.grid import MAX_RISKS, check_limit
from ..tables.numbers import DECIMALS

# The keys of an instance's JSON, and decoding them with errors that name the key at fault.
#
# Published instances write some numbers as text ("tmax": "90") and some whole numbers with a point,
# so decoding is lenient about both.


MISSING = "it is missing"
_Decoded = TypeVar("_Decoded")


class SchemaError(ValueError):
    """A value that an instance may not have. `keys` leads to it from the top of the JSON."""

    def __init__(self, fault: str, *keys: str | int) -> None:
        super().__init__(fault)
        self.keys = keys

    @property
    def is_missing(self) -> bool:
        """Whether the last of the keys is not there at all."""
        return str(self) == MISSING

    def within(self, *keys: str | int) -> "SchemaError":
        """The same error, seen from further up."""
        return SchemaError(str(self), *keys, *self.keys)


class Bounds(msgspec.Struct):
    """The least and the most of a resource that may be used, in each period."""

    min: list[float]
    max: list[float]


class Instance(msgspec.Struct):
    """A whole instance. The interventions are nearly all of its bytes, and are left undecoded."""

    periods: int = msgspec.field(name="T")
    scenarios: list[int] = msgspec.field(name="Scenarios_number")  # how many, in each period
    quantile: float = msgspec.field(name="Quantile")
    alpha: float = msgspec.field(name="Alpha")  # the weight of the mean risk
    resources: dict[str, Bounds] = msgspec.field(name="Resources")
    interventions: dict[str, msgspec.Raw] = msgspec.field(name="Interventions")
    # Each exclusion is two interventions and a season, and each season a list of periods.
    exclusions: dict[str, tuple[str, str, str]] = msgspec.field(name="Exclusions")
    seasons: dict[str, list[int]] = msgspec.field(name="Seasons")


class Timing(msgspec.Struct):
    """An intervention's latest start, and its duration for each start."""

    latest_start: int = msgspec.field(name="tmax")
    durations: list[int] = msgspec.field(name="Delta")


class Intervention(msgspec.Struct):
    """An intervention's needs by resource, period and start, and its risks by period and start."""

    workload: dict[str, dict[int, dict[int, float]]]
    risk: dict[int, dict[int, list[float]]]


def decode(content: bytes | memoryview | msgspec.Raw, kind: type[_Decoded]) -> _Decoded:
    """Decode JSON as `kind`. Raises `SchemaError`, or `msgspec.DecodeError` if it is not JSON."""
    try:
        return msgspec.json.decode(content, type=kind, strict=False)
    except msgspec.ValidationError:
        raise _locate(content, kind) from None


def _locate(content: bytes | memoryview | msgspec.Raw, kind: Any) -> SchemaError:
    """Go down to the value at fault, as msgspec's own message leaves out the keys of a dict."""
    try:
        parts = _parts(content, kind)
    except msgspec.ValidationError:
        parts = []
    for key, part, part_kind in parts:
        if part is None:
            return SchemaError(MISSING, key)
        if typing.get_args(kind)[:1] == (int,) and isinstance(key, str) and not key.isdecimal():
            return SchemaError("the key must be a period's number", key)
        try:
            decode(part, part_kind)
        except SchemaError as error:
            return error.within(key)
    given = quoted(bytes(memoryview(content)[:100]).decode(errors="replace"))
    return SchemaError(f"{given} is not {_described(kind)}")


def _parts(
    content: bytes | memoryview | msgspec.Raw, kind: Any
) -> list[tuple[str | int, msgspec.Raw | None, Any]]:
    """The key, undecoded value and type of each part. A list's items count from 1."""
    container = typing.get_origin(kind)
    if container is list:
        items = msgspec.json.decode(content, type=list[msgspec.Raw])
        (item_kind,) = typing.get_args(kind)
        return [(number, item, item_kind) for number, item in enumerate(items, 1)]
    if container is dict:
        values = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
        _, value_kind = typing.get_args(kind)
        return [(key, value, value_kind) for key, value in values.items()]
    if container is None and issubclass(kind, msgspec.Struct):
        values = msgspec.json.decode(content, type=dict[str, msgspec.Raw])
        return [
            (field.encode_name, values.get(field.encode_name), field.type)
            for field in msgspec.structs.fields(kind)
        ]
    return []


def _described(kind: Any) -> str:
    descriptions = {
        int: "a whole number",
        float: "a number",
        list: "a list",
        tuple: "a list of two interventions and a season",
    }
    return descriptions.get(typing.get_origin(kind) or kind, "an object")


logger = logging.getLogger(__name__)

MAX_INSTANCE_BYTES = 2_000_000_000
TOLERANCE = Fraction(1, 100_000)  # the challenge's, on the bounds of a resource
_SHOW_PROGRESS_FROM_BYTES = 50_000_000


def read_instance(path: Path) -> Case:
    """The instance's case. Raises an `InputError` that names the first key at fault."""
    content = _read_json(path)
    try:
        case = _InstanceReader(path, decode(content, Instance), len(content)).read()
    except SchemaError as error:
        raise InputError(_describe(path, error)) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    faults = find_faults(case)
    if faults:
        raise InputError(*(f"{path}: {fault.message}" for fault in faults))
    return case


def _read_json(path: Path) -> bytes | memoryview:
    """The file in UTF-8, without the byte-order mark that an editor may have added."""
    try:
        check_limit(path, path.stat().st_size, MAX_INSTANCE_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace").encode()
    if content.startswith(codecs.BOM_UTF8):
        return memoryview(content)[len(codecs.BOM_UTF8) :]
    return content


def _describe(path: Path, error: SchemaError) -> str:
    """The error with its place. One at the top may mean that the file is no instance at all."""
    place = str(path)
    if error.keys:
        steps = [f"item {key}" if isinstance(key, int) else key for key in error.keys]
        place += f", key {' > '.join(steps)}"
    message = f"{place}: {error}"
    if not error.keys or (len(error.keys) == 1 and error.is_missing):
        message += ". A case in JSON must be an instance of the ROADEF/EURO 2020 challenge."
    return message


class _InstanceReader:
    """Checks a decoded instance, and turns it into a case."""

    def __init__(self, path: Path, instance: Instance, size: int) -> None:
        self._path = path
        self._instance = instance
        self._horizon = instance.periods
        self._shows_progress = size >= _SHOW_PROGRESS_FROM_BYTES
        # Amounts and modes repeat from start to start, so each is made once and then shared.
        self._exact = cache(_exact)
        self._mode = cache(self._make_mode)

    def read(self) -> Case:
        instance = self._instance
        self._check_settings()
        resources = tuple(self._resources())
        groups = tuple(self._groups())
        spans = {name: self._spans(name) for name in instance.interventions}
        self._refuse_too_many_risks(spans)
        tasks = []
        risks = {}
        for done, (name, content) in enumerate(instance.interventions.items()):
            self._report_progress(done)
            try:
                intervention = decode(content, Intervention)
                tasks.append(self._task(name, intervention, spans[name]))
                risks[name] = self._risk(intervention, spans[name])
            except SchemaError as error:
                raise error.within("Interventions", name) from None
        quantile = Fraction(repr(instance.quantile))
        mean_weight = Fraction(repr(instance.alpha))
        return Case(
            self._path.stem,
            tuple(Unit(task.name, Fraction(0)) for task in tasks),
            tuple(tasks),
            (Fraction(0),) * self._horizon,
            "scenario_risk",
            resources=resources,
            groups=groups,
            scenarios=Scenarios(tuple(instance.scenarios), risks, quantile, mean_weight),
        )

    def _check_settings(self) -> None:
        instance = self._instance
        count = len(instance.interventions)
        if self._horizon < 1:
            raise SchemaError("there must be at least one period", "T")
        if not count:
            raise SchemaError("there are none", "Interventions")
        oversize = size_faults(0, count, self._horizon)
        if oversize:
            raise InputError(*(f"{self._path}: {fault}" for fault in oversize))
        self._check_series(instance.scenarios, "Scenarios_number", least=1)
        if not 0 < instance.quantile <= 1:
            raise SchemaError("it must be above 0 and at most 1", "Quantile")
        if not 0 <= instance.alpha <= 1:
            raise SchemaError("it must be from 0 to 1", "Alpha")

    def _check_series(self, values: list[int] | list[float], *keys: str, least: int = 0) -> None:
        if len(values) != self._horizon:
            raise SchemaError(f"it has {len(values)} values, but T is {self._horizon}", *keys)
        for period, value in enumerate(values, 1):
            if not least <= value < math.inf:
                raise SchemaError(f"it must be {least} or more", *keys, period)

    def _resources(self) -> Iterator[Resource]:
        for name, bounds in self._instance.resources.items():
            self._check_series(bounds.max, "Resources", name, "max")
            self._check_series(bounds.min, "Resources", name, "min")
            limits = tuple(map(self._exact, bounds.max))
            minimums = tuple(map(self._exact, bounds.min))
            yield Resource(name, limits, minimums=minimums, tolerance=TOLERANCE)

    def _groups(self) -> Iterator[Group]:
        instance = self._instance
        horizon = range(1, self._horizon + 1)
        seasons = {
            name: tuple(sorted(set(periods).intersection(horizon)))
            for name, periods in instance.seasons.items()
        }
        for name, (one, other, season) in instance.exclusions.items():
            _check_known(one, instance.interventions, "intervention", "Exclusions", name)
            _check_known(other, instance.interventions, "intervention", "Exclusions", name)
            _check_known(season, seasons, "season", "Exclusions", name)
            if one == other:
                # Whenever it runs it overlaps itself, so it may not run in the season at all.
                yield Group(name, (one,), 0, season=seasons[season])
            else:
                yield Group(name, (one, other), 1, season=seasons[season])

    def _spans(self, name: str) -> list[range]:
        """The periods that an intervention occupies, for each start that it may take."""
        try:
            timing = decode(self._instance.interventions[name], Timing)
        except SchemaError as error:
            raise error.within("Interventions", name) from None
        latest = min(timing.latest_start, self._horizon)
        if latest < 1:
            raise SchemaError("it must be 1 or more", "Interventions", name, "tmax")
        if len(timing.durations) < latest:
            fault = f"it has {len(timing.durations)} values, but tmax is {timing.latest_start}"
            raise SchemaError(fault, "Interventions", name, "Delta")
        spans = []
        for start, duration in enumerate(timing.durations[:latest], 1):
            if duration < 1:
                raise SchemaError("it must be 1 or more", "Interventions", name, "Delta", start)
            if start + duration - 1 <= self._horizon:
                spans.append(range(start, start + duration))
        if not spans:
            fault = "from every start up to tmax, the intervention would end after T"
            raise SchemaError(fault, "Interventions", name, "Delta")
        if len(spans) < latest:
            note(f"{self._path}: left out the starts from which {quoted(name)} would end after T")
        return spans

    def _refuse_too_many_risks(self, spans: Mapping[str, list[range]]) -> None:
        before = [0, *accumulate(self._instance.scenarios)]  # the scenarios up to each period
        every_span = chain.from_iterable(spans.values())
        count = sum(before[span[-1]] - before[span.start - 1] for span in every_span)
        check_limit(self._path, count, MAX_RISKS, "risk values")

    def _report_progress(self, done: int) -> None:
        """Log each further tenth of the interventions."""
        count = len(self._instance.interventions)
        if self._shows_progress and done * 10 // count > (done - 1) * 10 // count:
            percent = 100 * done // count
            logger.info("reading %s: %d%%", self._path.name, percent, extra={"progress": True})

    def _task(self, name: str, intervention: Intervention, spans: list[range]) -> Task:
        for resource in intervention.workload:
            _check_known(resource, self._instance.resources, "resource", "workload")
        by_start = []
        for span in spans:
            needs = tuple(
                (resource, _amounts(by_period, span, resource))
                for resource, by_period in intervention.workload.items()
            )
            by_start.append((span.start, self._mode(len(span), needs)))
        _, first_mode = by_start[0]
        return Task(name, name, (first_mode,), by_start=tuple(by_start))

    def _make_mode(self, duration: int, needs: tuple[tuple[str, tuple[float, ...]], ...]) -> Mode:
        usage = [(resource, tuple(map(self._exact, amounts))) for resource, amounts in needs]
        return Mode(duration, tuple(usage))

    def _risk(self, intervention: Intervention, spans: list[range]) -> TaskRisk:
        packed = bytearray()  # struct packs floats several times faster than numpy converts them
        counts = np.zeros(spans[-1].start + 1, dtype=np.int64)  # of values, by start
        for span in spans:
            risks: list[float] = []
            for period in span:
                risks += self._scenario_risks(intervention, period, span.start)
            packed += struct.pack(f"{len(risks)}d", *risks)
            counts[span.start] = len(risks)
        return TaskRisk(np.frombuffer(packed, dtype=np.float64), edges=counts.cumsum())

    def _scenario_risks(self, intervention: Intervention, period: int, start: int) -> list[float]:
        try:
            risks = intervention.risk[period][start]
        except KeyError:
            raise SchemaError(MISSING, "risk", str(period), str(start)) from None
        expected = self._instance.scenarios[period - 1]
        if len(risks) != expected:
            fault = f"it has {len(risks)} values, but Scenarios_number gives {expected}"
            raise SchemaError(fault, "risk", str(period), str(start))
        return risks


def _amounts(
    by_period: Mapping[int, Mapping[int, float]], span: range, resource: str
) -> tuple[float, ...]:
    """What an outage needs of one resource in each of its periods. Zeros may be left out."""
    amounts = []
    for period in span:
        amount = by_period.get(period, {}).get(span.start, 0.0)
        if not 0 <= amount < math.inf:
            keys = ("workload", resource, str(period), str(span.start))
            raise SchemaError("it must be 0 or more", *keys)
        amounts.append(amount)
    return tuple(amounts)


def _exact(value: float) -> Fraction:
    """The decimal that was meant, without the noise in 0.30000000000000004."""
    return round(Fraction(repr(value)), DECIMALS)


def _check_known(name: str, known: Mapping[str, object], noun: str, *keys: str) -> None:
    if name not in known:
        raise SchemaError(f"unknown {noun} {quoted(name)}. {near_match(name, known)}", *keys)
