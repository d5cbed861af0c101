"""The small systems of the tests of NREL's PRAS, whose risks are known exactly."""

from ppmso.models import Area, Case, Chronology, Link, Rating, Unit

# With a repair that takes an hour or less, each hour's failures are independent.
FAILS = {"forced_outage_rate": 0.1, "repair_hours": 1}


def hourly_case(units, loads, links=(), renewables=None, **settings):
    """A case with no work, in which each period is one hour."""
    own = {
        area: Chronology(
            [[mw] for mw in load], renewable_mw=[[mw] for mw in (renewables or {}).get(area, ())]
        )
        for area, load in loads.items()
    }
    whole = Chronology.of_areas(own)
    areas = [Area(name, each.peaks_mw, [0] * len(whole.peaks_mw)) for name, each in own.items()]
    settings |= {"chronology": whole, "links": links, "areas": areas if links else ()}
    return Case("small", units, [], whole.peaks_mw, "eue", **settings)


def three_areas(linked=True):
    sizes = {"A1": 10, "B1": 10, "B2": 10, "C1": 10, "C2": 20}
    return hourly_case(
        [Unit(name, mw, area=name[0], **FAILS) for name, mw in sizes.items()],
        {"A": [19, 20, 21, 20], "B": [20, 21, 21, 22], "C": [22, 21, 23, 22]},
        [Link(pair, *pair, 8) for pair in ("AB", "AC", "BC") if linked],
        {"A": [4, 3, 2, 3], "B": [6, 5, 3, 4], "C": [2, 1, 2, 1]},
        ratings=[Rating("C1", 3, 3, 15), Rating("C2", 3, 3, 25)],
    )


def failing_link():
    units = [Unit(area.lower(), 15, area=area, **FAILS) for area in "AB"]
    return hourly_case(units, {"A": [8], "B": [9]}, [Link("AB", "A", "B", 8, **FAILS)])


def store():
    units = [Unit("a", 10, **FAILS), Unit("store", 10, energy_mwh=10, **FAILS)]
    return hourly_case(units, {"A": [8, 9]})


def store_behind_a_link():
    units = [Unit("a", 25, area="A", **FAILS), Unit("store", 10, area="B", energy_mwh=10, **FAILS)]
    return hourly_case(units, {"A": [8, 9], "B": [6, 7]}, [Link("AB", "A", "B", 15, **FAILS)])


# Each system, its LOLE in hours and its unserved energy in MWh.
WITHOUT_STORES = {
    "three areas": (three_areas(), 1.3756, 12.12885),
    "one bus": (three_areas(linked=False), 1.17877, 11.73276),
    "a link that fails": (failing_link(), 0.19, 0.647),
}
WITH_STORES = {
    "a store": (store(), 0.2, 1.5542),
    "a store behind a link": (store_behind_a_link(), 0.320951, 3.179289),
}
