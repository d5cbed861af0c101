"""What the headers, the statuses and the names of an operator's outage log mean."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from itertools import permutations
from typing import NamedTuple

from ..tables.dates import date_readings, far_year
from ..tables.grid import cell_at, is_filled
from ..tables.header import key, spaced, unaccented
from ..tables.numbers import is_number
from ..tables.table import Table
from .timeline import LOG_HEADERS

# The columns that a user may name.
ROLES = ("unit", "start", "end", "outage_mw", "available_mw", "event", "revision", "status")
_SAMPLE_ROWS = 2_000


# Statuses.


class Standing(Enum):
    """What a row's status makes of it. Of two statuses, the later one here holds."""

    KNOWN = "known"
    REQUEST = "request"
    SKIP = "skip"


# A05, A09 and A13 are ENTSO-E's codes for active, cancelled and withdrawn.
_OFF = re.compile(
    r"\b(?:cancell?ed|reject(?:ed)?|withdrawn|dismissed|refused|denied|declined|disapproved|"
    r"superse[dc]ed|deleted|void(?:ed)?|revoked|retracted|obsolete|not accepted|a09|a13|"
    r"annulee?|annullato|storniert|abgelehnt|cancelad[oa]|anulad[oa]|rechazad[oa])\b|"
    r"^(?:cancel|cancellation|replaced(?: by .*)?)$"
)
# Whatever its title, a column with such a cell is no free text.
_PLAINLY_OFF = re.compile(r"(?:cancell?ed|rejected|withdrawn|dismissed|refused|denied)(?: by .*)?")
_WAITING = re.compile(
    r"\b(?:pending|requested|submitted|proposed|awaiting|received|tentative|draft|study|review|"
    r"provisional|lodged|unapproved|unconfirmed|not yet (?:approved|accepted)|beantragt)\b|"
    r"^request$"
)
_ON = re.compile(
    r"\b(?:active?|approved|accepted|confirmed|scheduled|planned|unplanned|forced|agreed|granted|"
    r"completed?|finished|ended|closed|done|implemented|ongoing|in progress|under ?way|started|"
    r"a05|actif|aktiv|genehmigt|aprobad[oa]|aprovad[oa])\b|^(?:open|out|valid|firm|current)$"
)
# "Cancellation requested" and "not approved" may each be read in two ways.
_DOUBTFUL = re.compile(r"\b(?:not|no|non|cancel\w*|withdraw\w*|recall\w*|partial\w*|re)\b")
_YES, _NO = ("true", "yes", "y", "1", "x"), ("false", "no", "n", "0")
_OLD_FLAG = re.compile(r"^(?:is )?(?:old version|outdated|cancell?ed|withdrawn|superseded)$")
_OFF_DATE = re.compile(
    r"^(?:date )?(?:cancel\w*|withdraw\w*)(?: (?:date|time|on|at))+$|^date cancel"
)
_APPROVED_FLAG = re.compile(r"^(?:is )?approved$")


def standing_of(status: str, title: str = "") -> Standing | None:
    """What a status under this title means, or None if that is not plain."""
    words = spaced(status) if is_filled(status) else ""
    title = spaced(title)
    if _OFF_DATE.search(title):
        return Standing.SKIP if words else Standing.KNOWN
    if _OLD_FLAG.search(title) and words in ("", *_YES, *_NO):
        return Standing.SKIP if words in _YES else Standing.KNOWN
    if _APPROVED_FLAG.search(title) and words in ("", *_YES, *_NO):
        return Standing.KNOWN if words in _YES else Standing.REQUEST
    if not words:
        return Standing.KNOWN
    is_doubtful = _DOUBTFUL.search(_WAITING.sub("", _OFF.sub("", words)))
    is_off, is_waiting = _OFF.search(words), _WAITING.search(words)
    if is_doubtful or (is_off and is_waiting):
        return None
    if is_off:
        return Standing.SKIP
    if is_waiting:
        return Standing.REQUEST
    return Standing.KNOWN if _ON.search(words) else None


# Names.


_FILLER = {"unit", "u", "block", "no", "nr", "gen", "generator", "power", "station", "plant", "ps"}
_BALANCING_PREFIX = re.compile(r"^[TE]_")  # of Great Britain's units


class FleetNames:
    """Matches a log's names to the fleet's, where only one can be meant. Likeness is no match."""

    def __init__(self, names: Collection[str], given: Mapping[str, str]) -> None:
        self._names = names
        self._given = {spaced(name): unit for name, unit in given.items()}
        self._by_spelling: dict[str, set[str]] = {}
        for name in names:
            for spelling in _spellings(name):
                self._by_spelling.setdefault(spelling, set()).add(name)
        self.match = cache(self._match)

    def _match(self, name: str) -> str | None:
        """The fleet's name; empty if the user leaves it out, and None if it is unknown."""
        if self._given and spaced(name) in self._given:
            return self._given[spaced(name)]
        if name in self._names:
            return name
        for spelling in filter(None, _spellings(name)):
            found = self._by_spelling.get(spelling, ())
            if found:
                return next(iter(found)) if len(found) == 1 else None
        return None


def _spellings(name: str) -> tuple[str, str]:
    """A name without case, accents, marks and leading zeros, and then without words like "unit"."""
    plain = unaccented(_BALANCING_PREFIX.sub("", name)).casefold()
    # Each number is closed, so that 1-1 is not 11.
    words = [
        f"{word.lstrip('0')}." if word.isdecimal() else word
        for word in re.findall(r"\d+|[^\W\d_]+", plain)
    ]
    kept = [word for word in words if word not in _FILLER]
    is_bare_number = all(word.endswith(".") for word in kept)
    return "".join(words), "" if is_bare_number else "".join(kept)


# Dates.


_ZONE = re.compile(r" ?\([^()]*\)$|(?<=[\dM]) (?![AP]M$)[A-Z]{1,4}T$")
_DAY_AND_CLOCK = re.compile(r"(.{6,}?)(?:T|[ ,]+)(\d\d?:\d\d.*)")
_COMPACT = re.compile(r"(20\d\d)(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(?:\d\d)?Z?)?")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?")
_RANGE = re.compile(r" (?:-|–|to) ")


def day_and_clock(text: str) -> tuple[str, str]:
    """A cell's date, and its time of day or else nothing. A log has few distinct ones of each."""
    if text.endswith((")", "T")):
        text = _ZONE.sub("", text)
    parts = _DAY_AND_CLOCK.fullmatch(text)
    if parts:
        return parts[1], parts[2]
    parts = _COMPACT.fullmatch(text)
    if parts:
        return "-".join(parts.groups()[:3]), f"{parts[4]}:{parts[5]}" if parts[4] else ""
    return text, ""


def _is_date(text: str) -> bool:
    day, _ = day_and_clock(text)
    return bool(date_readings(day) or far_year(day))


class Stamp(NamedTuple):
    """Where a row has a time: in a column, with its clock in another, or as a half of a range."""

    position: int
    clock: int | None = None
    half: int | None = None

    def text(self, cells: list[str]) -> str:
        """The date and time in a row, or nothing."""
        text = cell_at(cells, self.position)
        if not is_filled(text):
            return ""
        if self.half is not None:
            return cell_at(_RANGE.split(text), self.half)
        if self.clock is not None and cell_at(cells, self.clock):
            return f"{day_and_clock(text)[0]} {cells[self.clock]}"
        return text


# Headers.


_SIDES = {
    "start": re.compile(
        r"\b(?:start\w*|begin\w*|from|commence\w*|debut|inicio|inizio|von|desde)\b|"
        r"^(?:date )?(?:out|off)(?: date)?$|out of service|outage date$"
    ),
    "end": re.compile(
        r"\b(?:end(?:s|e|ed|ing|date|time)?|finish\w*|stop|to|until|return\w*|restor\w+|"
        r"completion|fine?|fim|bis|hasta)\b|^(?:date )?(?:in|on|back)(?: date)?$|in service"
    ),
}
_OTHER_DATE = re.compile(r"earliest|latest|window|publi|creat|report|valid|submi|commission")
# What a time is said to be, the most telling first. A row is read from the first that it fills.
_TIME_RANKS = (
    re.compile(r"\bts\b|time series|segment"),
    re.compile("actual"),
    re.compile("revised|current|approved"),
    re.compile("^(?!.*(?:plan|sched|estim|expect|request|original|initial))"),
    re.compile("^(?!.*(?:request|original|initial))"),
    re.compile(""),
)
_NUMBER = r"(?:id|identifier|no|nr|num|number|ref|reference|code|key)"
_EVENTS = (
    re.compile(r"\bm ?rid\b|^instance code$"),
    re.compile(rf"\b(?:outage|event|unavailability|thread) ?{_NUMBER}$"),
    re.compile(rf"^(?:\w+ )?ticket(?: {_NUMBER})?$|\brequest {_NUMBER}$"),
    re.compile(rf"\b(?:message|umm|notice|document) ?{_NUMBER}$"),
    re.compile(r"^(?:id|identifier|identifiant|ref|reference|event|outage)$"),
)
_REVISION = re.compile(r"^(?!.*\b(?:old|date|time\w*)\b).*\b(?:version|revision|rev|ver)\b")
_PUBLISHED = re.compile(r"publi|updat|modif|amend|changed|revis|version|\bissued|\bposted")
_STATUS = re.compile(r"\b(?:status|statut|estado|stato)\b")
_MAYBE_STATUS = re.compile(r"\b(?:state|approval|decision|stage|outcome|etat)\b")
_NOT_STATUS = re.compile(r"\b(?:date|time|by|reason|comment|unit|plant|operating)\b")
_NAME = re.compile(
    r"\b(?:unit|resource|asset|facility|generator|plant|station|equipment|duid|bmu|eic|link|line|"
    r"name|nom|anlage|kraftwerk|block|centrale?)\b"
)
_NOT_NAME = re.compile(r"participant|owner|operator|company|area|zone|type|fuel|mw|capacity|user")
_POWER = re.compile(
    r"\b(?:[kmg]wh?|mwe|megawatts?|capacity|cap|power|puissance|leistung|potencia|output|rating|"
    r"amount|quantity|qty|volume|value|limit|percent|pct)\b|%"
)
_LOST = re.compile(
    r"\b(?:un ?avail\w*|non ?avail\w*|not avail\w*|curtail\w*|lost|loss|reduction|reduced by|"
    r"de ?rat(?:e|ing)|out|offline|indisponible|nichtverfugbar\w*)\b|"
    r"^(?:outage (?:mw|capacity)|(?:mw|capacity) (?:on |under )?outage)\b"
)
_REMAINING = re.compile(r"\b(?:avail\w*|remaining|residual|disponible|restante|verfugbar\w*)\b")
# "Derated to" may be what remains, and ENTSO-E's "UnavailabilityValue" has been.
_EITHER = re.compile(r"\b(?:(?<!due )to|[kmg]wh|change|impact)\b|^unavailability value$")
_NOT_POWER = re.compile(r"\b(?:hours?|days?|minutes?|duration|time|cost|revenue|id|code|no)\b")
_SIZE = re.compile(
    r"\b(?:p ?m(?:ax|in)|install\w*|nominal|normal|nameplate|qualifying|nqc|max\w*|rated|"
    r"registered|technical|(?:unit|plant) (?:capacity|size))\b"
)


@dataclass
class LogColumns:
    """The positions of a log's columns.

    Attributes:
        starts: Where a row's start may be, the most telling first.
        ends: Likewise.
        names: The columns, or pairs of them, that may name a row's unit, the best first.
        lost: The MW that are lost.
        remaining: The MW that remain.
        unread: Columns that may hold either.
        event: What an event's rows and revisions have in common.
        revision: The number of a revision.
        published: When a row was written.
        statuses: Each column that says whether a row holds.
    """

    starts: list[Stamp]
    ends: list[Stamp]
    names: list[tuple[int, ...]] = field(default_factory=list)
    lost: int | None = None
    remaining: int | None = None
    unread: list[int] = field(default_factory=list)
    event: int | None = None
    revision: int | None = None
    published: int | None = None
    statuses: list[int] = field(default_factory=list)

    def by_meaning(self) -> dict[str, list[int]]:
        """The positions that are read, by what a summary calls them."""
        found: dict[str, Sequence[int | None]] = {
            "unit": [at for each in self.names for at in each],
            "start": [each.position for each in self.starts],
            "end": [each.position for each in self.ends],
            "MW lost": [self.lost],
            "MW remaining": [self.remaining],
            "event": [self.event],
            "revision": [self.published if self.revision is None else self.revision],
            "status": self.statuses,
        }
        return {what: [at for at in each if at is not None] for what, each in found.items()}


class ColumnFinder:
    """Finds a log's columns by their titles and by a sample of what they hold.

    Args:
        table: The log, with the layout of the tasks.
        named: The header that the user has given for any of ROLES. An empty one means none.
    """

    def __init__(self, table: Table, named: Mapping[str, str]) -> None:
        header = self._header = table.header
        self._named = {role: [header.find(title)] if title else [] for role, title in named.items()}
        self._sample = [cells for _, cells in header.body[:: 1 + len(header.body) // _SAMPLE_ROWS]]
        self._bound = {name: each.position for name, each in header.bindings.items()}
        ours = ("unit", "fixed_start", "fixed_end", "requested_start", "outage_mw", "available_mw")
        free = {*header.spare, *(self._bound[name] for name in ours if name in self._bound)}
        free.difference_update(*self._named.values())
        self._titles = {at: spaced(header.titles[at]) for at in sorted(free)}

    def times(self) -> LogColumns:
        """The columns of the start and of the end, with nothing else found yet."""
        starts, ends = self._stamps("start"), self._stamps("end")
        for at in [] if ends else [*(each.position for each in starts), *self._titles]:
            halves = [_RANGE.split(cell) for cell in self._cells(at)[:20]]
            if halves and all(len(each) == 2 and _is_date(each[0]) for each in halves):
                return LogColumns([Stamp(at, half=0)], [Stamp(at, half=1)])
        return LogColumns(starts, ends)

    def complete(self, columns: LogColumns, fleet: FleetNames) -> None:
        """Find the other columns."""
        for stamp in (*columns.starts, *columns.ends):
            for at in set(self._titles).intersection((stamp.position, stamp.clock)):
                del self._titles[at]
        columns.names = self._names(fleet)
        for at in columns.names[0] if columns.names else ():
            self._titles.pop(at, None)
        events = (at for words in _EVENTS for at in self._titled(words))
        columns.event = self._one("event", events)
        revisions = [at for at in self._titled(_REVISION) if self._mostly(at, _has_digit)]
        columns.revision = self._one("revision", revisions)
        stamps = (at for at in self._titled(_PUBLISHED) if self._mostly(at, _is_date))
        columns.published = next(stamps, None)
        if columns.revision is not None and self._mostly(columns.revision, _is_date):
            columns.published, columns.revision = columns.revision, None
        columns.statuses = self.statuses()
        self._find_power(columns)

    def statuses(self) -> list[int]:
        """The columns that say whether a row holds."""
        return self._all("status", filter(self._is_status, self._titles))

    def _is_status(self, at: int) -> bool:
        title, cells = self._titles[at], set(self._cells(at))
        if _OLD_FLAG.search(title) or _APPROVED_FLAG.search(title):
            return all(spaced(cell) in (*_YES, *_NO) for cell in cells)
        if _OFF_DATE.search(title):
            return self._mostly(at, _is_date)
        if _NOT_STATUS.search(title):
            return False
        if _STATUS.search(title):
            return True
        if len(cells) > 20:
            return False
        if _MAYBE_STATUS.search(title):
            return any(map(standing_of, cells))  # a "State" may be New South Wales
        return any(_PLAINLY_OFF.fullmatch(spaced(cell)) for cell in cells)

    def _stamps(self, side: str) -> list[Stamp]:
        other = _SIDES["end" if side == "start" else "start"]
        titled = [at for at in self._titled(_SIDES[side]) if not other.search(self._titles[at])]
        titled = [at for at in titled if not _OTHER_DATE.search(self._titles[at])]
        clocks = [at for at in titled if self._mostly(at, _CLOCK.fullmatch)]
        usual = set(map(key, LOG_HEADERS[side].split(",")))
        dated = [at for at in titled if self._mostly(at, _is_date) or not self._cells(at)]
        found = [at for at in titled if at in dated or key(self._titles[at]) in usual]
        found = [at for at in found if at not in clocks]
        found.sort(key=lambda at: [not rank.search(self._titles[at]) for rank in _TIME_RANKS])
        own = self._bound.get(f"fixed_{side}")
        if own is not None and not any(map(self._cells, set(found) - {own})):
            found = [own]
        elif own in found:
            found.remove(own)  # beside a log's own, these rows are plain known outages
        return [Stamp(at, at + 1 if at + 1 in clocks else None) for at in self._all(side, found)]

    def _names(self, fleet: FleetNames) -> list[tuple[int, ...]]:
        if self._named.get("unit"):
            return [tuple(self._named["unit"])]
        titled = [at for at in self._titled(_NAME) if not _NOT_NAME.search(self._titles[at])][:6]
        own = [at for at in self._titles if at == self._bound.get("unit")]
        # Numbers match units that are numbered, whatever they count.
        others = [at for at in self._titles if not self._mostly(at, is_number)]
        singles = [(at,) for at in dict.fromkeys([*titled, *own, *others])]

        def matches(positions: tuple[int, ...]) -> int:
            names = (" ".join(cell_at(cells, at) for at in positions) for cells in self._sample)
            return sum(fleet.match(name) is not None for name in names)

        counts = {each: matches(each) for each in [*singles, *permutations(titled, 2)]}
        ranked = sorted(filter(counts.__getitem__, counts), key=lambda each: -counts[each])
        if own and self._titles[own[0]] == "unit" and counts[tuple(own)]:
            ranked.insert(0, tuple(own))
        if not ranked:
            return [each for each in singles[:1] if each[0] in (*titled, *own)]
        # A second column may name what the first does not, as a code does beside a name.
        seconds = [each for each in ranked[1:] if each != ranked[0] and each[0] in titled]
        return [ranked[0], *(each for each in seconds if len(each) == len(ranked[0]) == 1)]

    def _find_power(self, columns: LogColumns) -> None:
        lost, remaining = [], []
        for at, title in self._titles.items():
            if at in (columns.event, columns.revision) or _NOT_POWER.search(title):
                continue
            is_power = _POWER.search(title) or self._mostly(at, _ends_in_mw)
            is_lost, remains = _LOST.search(title), _REMAINING.search(_LOST.sub("", title))
            if not (is_power or is_lost or remains) or not any(map(_is_amount, self._cells(at))):
                continue
            is_plain = not _EITHER.search(title) and not _SIZE.search(title)
            if is_lost and is_plain and not remains:
                lost.append(at)
            elif remains and is_plain and not is_lost:
                remaining.append(at)
            elif is_lost or remains or not _SIZE.search(title):
                columns.unread.append(at)
        if {"outage_mw", "available_mw"} & set(self._named):
            columns.lost, columns.remaining = self._one("outage_mw"), self._one("available_mw")
            columns.unread = []
            return
        columns.lost = self._only(lost, "outage_mw", columns.unread)
        columns.remaining = self._only(remaining, "available_mw", columns.unread)

    def _only(self, found: list[int], column: str, unread: list[int]) -> int | None:
        """The column with our own header, or else the one candidate. Several are left unread."""
        if self._bound.get(column) in self._titles:
            return self._bound[column]
        found = [at for at in found if "%" not in self._titles[at]] or found
        if len(found) == 1:
            return found[0]
        unread += found
        return None

    def _all(self, role: str, found: Iterable[int]) -> list[int]:
        """The column that the user has named for a role, or else those that were found."""
        return list(self._named.get(role, found))

    def _one(self, role: str, found: Iterable[int] = ()) -> int | None:
        return next(iter(self._all(role, found)), None)

    def _titled(self, words: re.Pattern[str]) -> list[int]:
        return [at for at, title in self._titles.items() if words.search(title)]

    def _cells(self, at: int) -> Sequence[str]:
        return list(filter(is_filled, (cell_at(cells, at) for cells in self._sample)))

    def _mostly(self, at: int, test: Callable[[str], object]) -> bool:
        cells = self._cells(at)[:50]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdecimal, cell))


def _ends_in_mw(cell: str) -> bool:
    return re.fullmatch(r"[\d., ]+[kMG]W", cell, re.IGNORECASE) is not None


def _is_amount(cell: str) -> bool:
    return re.match(r"[-+]?[.,]?\d", cell) is not None and not _is_date(cell)
