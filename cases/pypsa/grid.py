"""The buses of a PyPSA network as areas, and its links, lines and transformers as limits."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ...models import InputError
from ...models.text import counted, near_match
from ..layouts import LOAD, TIME_COLUMNS
from ..notes import note, quoted
from ..tables.grid import tidy
from .assets import BRANCHES, RAMPING, UNLIMITED_MW, Asset, Work, ever_standing, note_unkept, sizes
from .network import Component, Flags, Floats, Network

ONE_BUS = "none"  # as a value of --area-by
LINK_RULES = RAMPING | {"p_set": math.nan, "marginal_cost_quadratic": 0.0, "delay": 0.0}

_LOAD_COLUMNS = {*LOAD.by_name, *(column.name for column in TIME_COLUMNS)}
_MOST_UNASKED_AREAS = 100
_ELECTRIC = re.compile(r"^(?:AC|DC)?$|elec|voltage|power", re.IGNORECASE)
_FURTHER_PORT = re.compile(r"bus(?![01]$)\d+")
_RATED_TYPE = re.compile(r"(\d+(?:\.\d+)?) MVA ")  # as PyPSA's standard transformers are named


class Buses:
    """Which buses carry electricity, and which only hold a store behind its links."""

    def __init__(self, network: Network) -> None:
        self._network = network
        buses = network.component("buses")
        carriers = dict(zip(buses.names, buses.texts("carrier"), strict=True))
        self._known = set(carriers)
        self._others = {bus for bus, carrier in carriers.items() if not _ELECTRIC.search(carrier)}
        if self._others == self._known:
            self._others = set()  # the network calls its electricity something else

    def is_electric(self, component: Component, column: str = "bus") -> Flags:
        """Whether each row's bus carries electricity, and not heat, gas or the like."""
        return np.array([bus not in self._others for bus in component.texts(column)], bool)

    def connected(self, component: Component, rows: Flags, *columns: str) -> Flags:
        """Those of these rows that are active and on buses of electricity."""
        rows = rows & component.is_active
        for column in columns or ["bus"]:
            is_electric = self.is_electric(component, column)
            why = f"left out, as the carrier of the {column} is not electricity"
            component.note(rows & ~is_electric, why)
            rows &= is_electric
            if self._known:
                is_unknown = [bus not in self._known for bus in component.texts(column)]
                why = f"kept, though the {column} is not among the buses"
                component.note(rows & np.array(is_unknown, bool), why)
        return rows

    @cached_property
    def converters(self) -> dict[int, list[int]]:
        """For each Store that has a bus to itself, the rows of the links that fill and empty it.

        That is one link, or one each way, to a single bus of electricity.
        """
        users = Counter(
            bus
            for name in ("generators", "loads", "storage_units", "stores", "lines", "transformers")
            for column in ("bus", "bus0", "bus1")
            for bus in self._active(name, column).values()
        )
        starts, ends = self._active("links", "bus0"), self._active("links", "bus1")
        links_at = defaultdict(list)
        for row in starts:
            links_at[starts[row]].append(row)
            links_at[ends[row]].append(row)

        converters = {}
        for store, bus in self._active("stores", "bus").items():
            rows = links_at[bus]
            beyond = {end for row in rows for end in (starts[row], ends[row])} - {bus}
            is_one_each_way = len({starts[row] for row in rows}) == len(rows)
            is_alone = users[bus] == 1 and len(beyond) == 1 and not beyond & self._others
            if is_alone and is_one_each_way:
                converters[store] = rows
        return converters

    def _active(self, name: str, column: str) -> dict[int, str]:
        """The bus in this column of each active row."""
        component = self._network.component(name)
        buses = component.texts(column)
        rows = np.flatnonzero(component.is_active).tolist()
        return {row: buses[row] for row in rows}


class Areas:
    """A network's areas, and the limits between them.

    Args:
        network: The network.
        buses: Its buses.
        area_by: The attribute of the buses that names their areas, or "none" for one bus.
        wanted: For each kind of branch, the rows that the user has not left out.
        link_work: The maintenance of each of the network's links.

    Attributes:
        links: The branches between areas. Without any, the case is one bus.
    """

    def __init__(
        self,
        network: Network,
        buses: Buses,
        area_by: str | None,
        wanted: Mapping[str, Flags],
        link_work: list[Work],
    ) -> None:
        self._network = network
        links = network.component("links")
        converters = [row for rows in buses.converters.values() for row in rows]
        wanted = {**wanted, "links": wanted["links"] & ~links.rows(converters)}
        self._buses: set[str] = set()
        used = {}
        for each in map(network.component, BRANCHES):
            connected = buses.connected(each, wanted[each.name], "bus0", "bus1")
            used[each] = ever_standing(each, connected)
            self._buses.update(*(compress(each.texts(end), used[each]) for end in ("bus0", "bus1")))
        for each in map(network.component, ("generators", "loads")):
            self._buses.update(compress(each.texts("bus"), buses.is_electric(each)))
        self._area_of = self._group(area_by)

        self.links: list[Asset] = []
        inside = []
        for component, rows in used.items():
            is_between = self.areas(component, "bus0") != self.areas(component, "bus1")
            self.links += self._limits(component, rows & is_between, link_work)
            if (rows & ~is_between).any():
                inside.append(counted(int((rows & ~is_between).sum()), component.noun))
            if component is links:
                is_due = np.array([work.events > 0 for work in link_work], bool)
                links.note(rows & ~is_between & is_due, "maintainable, but inside one area")
        if not self.links:
            self._area_of = None
        self._say_what_is_left_out(inside)

    def areas(self, component: Component, column: str = "bus") -> NDArray[np.object_]:
        """The area of each row's bus. On one bus it is empty."""
        return np.array([self.area(bus) for bus in component.texts(column)], object)

    def area(self, bus: str) -> str:
        """The area of a bus. Its name heads a column of the load, so it cannot be "price"."""
        if self._area_of is None:
            return ""
        name = tidy(self._area_of.get(bus, bus))
        return f"area {name}" if name.lower() in _LOAD_COLUMNS else name

    def _group(self, area_by: str | None) -> dict[str, str] | None:
        """The area of each bus that is not its own, or None for one bus."""
        buses = self._network.component("buses")
        if area_by is None and len(self._buses) > _MOST_UNASKED_AREAS:
            note(
                f"{buses.place}: {len(self._buses):,} areas would be slow to plan. Group the "
                "buses, as with --area-by country, or keep them all with --area-by name."
            )
            return None
        if area_by in buses.table:
            pairs = dict(zip(buses.names, buses.texts(area_by or ""), strict=True))
            is_blank = [not area and bus in self._buses for bus, area in pairs.items()]
            buses.note(is_blank, f"an area of its own, as it has no {area_by}")
            return {bus: area for bus, area in pairs.items() if area}
        if area_by in (None, "name"):
            return {}
        if area_by.lower() == ONE_BUS:
            return None
        hint = near_match(area_by, ["name", ONE_BUS, *buses.table.columns])
        raise InputError(f"--area-by: {buses.place} has no column {quoted(area_by)}. {hint}")

    def _limits(self, component: Component, rows: Flags, link_work: list[Work]) -> list[Asset]:
        """These branches as links of the case."""
        size = np.minimum(self._sizes(component, rows), UNLIMITED_MW)[:, None]
        if component.name == "links":
            highest = size * component.in_snapshots("p_max_pu", 1, rows)
            lowest = size * component.in_snapshots("p_min_pu", 0, rows)
            is_forced = ((lowest > 0) | (highest < 0)).any(axis=1)
            component.note(is_forced, "the flow that p_min_pu or p_max_pu forces is left out")
            note_unkept(component, rows, LINK_RULES | {"efficiency": 1.0, "marginal_cost": 0.0})
            note_further_ports(component, rows)
        else:
            highest = size * component.in_snapshots("s_max_pu", 1, rows)
            lowest = -highest
            note_unkept(component, rows, {"v_ang_max": math.inf})

        starts, ends = self.areas(component, "bus0"), self.areas(component, "bus1")
        links = []
        for row in np.flatnonzero(rows).tolist():
            forward, back = np.maximum(highest[row], 0), np.maximum(-lowest[row], 0)
            start, end = starts[row], ends[row]
            if back.any() and not forward.any():
                forward, back, start, end = back, forward, end, start
            work = link_work[row] if component.name == "links" else Work()
            links.append(Asset(component, row, forward, {"from": start, "to": end}, work, back))
        return links

    def _sizes(self, component: Component, rows: Flags) -> Floats:
        """The sizes of some branches. PyPSA takes that of a transformer from its type, if any."""
        size = sizes(component, rows)
        if component.name != "transformers":
            return size
        types = self._network.component("transformer_types")
        by_type = dict(zip(types.names, types.numbers("s_nom", 0), strict=True))
        is_fixed = rows & ~component.flags("s_nom_extendable")
        for row, name in enumerate(component.texts("type")):
            standard = _RATED_TYPE.match(name)
            if is_fixed[row] and (standard or name in by_type):
                size[row] = by_type[name] if name in by_type or not standard else float(standard[1])
        return size

    def _say_what_is_left_out(self, inside: list[str]) -> None:
        place = self._network.path
        branches = ", ".join(inside) or "no line or link between them"
        if self.links:
            note(
                f"{place}: lines and links are only limits on what areas exchange. Kirchhoff's "
                "voltage law, losses, commitment and ramping are left out."
            )
            if inside:
                note(f"{place}: left out the limits inside an area ({branches})")
        elif len(self._buses) > 1:
            note(
                f"{place}: left out the network ({len(self._buses):,} buses, {branches}), so that "
                "any unit can serve any load"
            )


def note_further_ports(links: Component, rows: Flags) -> None:
    """Name the links that also feed a third bus."""
    for column in filter(_FURTHER_PORT.fullmatch, links.table.columns):
        has_port = np.array([bool(bus) for bus in links.texts(column)], bool)
        links.note(rows & has_port, f"{column} is left out")
