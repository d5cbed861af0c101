"""Columns are added up only on evidence, and each question comes with an option that works."""

import pytest

from tests.support.load_files import KnownLoad, table

LOAD = KnownLoad()
LARGE_FLEET = "unit,capacity_mw,Duration (weeks)\nAlder,2000,1\nBirch,2200,1\n"
# In each, the first column is the load, and the others are functions of its MW and zones.
DOUBTFUL = {
    "XX_load_actual,XX_load_forecast": lambda mw, zones: [mw + 11],
    "Market Demand,Province Demand": lambda mw, zones: [round(0.9 * mw)],
    "ND,TSD": lambda mw, zones: [mw + 90],
    "ND,TSD,MAINLAND_DEMAND": lambda mw, zones: [mw + 90, round(0.9 * mw)],
    "Real,Prevista,Programada": lambda mw, zones: [mw + 3, mw - 3],
    "Gross load,Net load": lambda mw, zones: [zones[0]],
    "GRID,Hills,Vale": lambda mw, zones: zones[:2],
    "GRID,Hills": lambda mw, zones: zones[:1],
    "GRID,Teplota": lambda mw, zones: [mw // 70],
    "Country,North,South,East": lambda mw, zones: [round(0.96 * zone) for zone in zones],
    "Control area,Zone A,Zone B,Zone C": lambda mw, zones: [round(0.96 * zone) for zone in zones],
    "North DA,North RT": lambda mw, zones: [mw - 25],
    "ND,Interruptible load": lambda mw, zones: [zones[2] // 9],
    "Supply,Windspeed": lambda mw, zones: [mw % 17],
    "Nord conso,Nord prod,Sud conso,Sud prod": lambda mw, zones: [99, zones[2], mw % 70],
    "Load,Load": lambda mw, zones: [zones[0]],
    "1,2": lambda mw, zones: [mw - 25],
    "2026,2027": lambda mw, zones: [zones[0]],
    "P50,P10": lambda mw, zones: [zones[0]],
}


def wide(header, others):
    rows = [(at, mw, *others(mw, zones)) for at, mw, zones in LOAD.hours()]
    return table(f"time,{header}", rows)


def by_label(title, labels):
    rows = [
        (at, label, value(mw, zones))
        for at, mw, zones in LOAD.hours()
        for label, value in labels.items()
    ]
    return table(f"time,{title},value", rows)


@pytest.mark.parametrize("header", DOUBTFUL)
def test_what_may_not_be_zones_is_asked_about(importer, header):
    """Even under a fleet that is large enough for their sum."""
    error = importer.error(units=LARGE_FLEET, load=wide(header, DOUBTFUL[header]))
    assert "not clear which column" in error
    wanted = f'--column "load_mw={header.split(",")[0]}"'
    assert wanted in importer.offered("--column")
    assert importer.case(wanted).load_mw == LOAD.peaks


def test_near_copies_are_not_added_up_even_if_their_sum_suits_the_fleet(importer):
    units = LARGE_FLEET + "Cedar,3000,1\n"
    load = wide("Netto,Brutto,Terv", lambda mw, _: [mw + 90, mw + 70])
    assert "so alike" in importer.error(units=units, load=load)


def test_a_pattern_chooses_among_the_hours_across(importer):
    header = ",".join(f"{name}{hour}" for name in "ab" for hour in range(24))
    rows = [(at.date(), *[mw - 99 for mw in mws], *mws) for at, mws in LOAD.days()]
    text = table(f"date,{header}", rows)
    assert importer.case('--column "load_mw=b*"', load=text).load_mw == LOAD.peaks


def test_the_offer_to_add_them_all_up_works(importer):
    rows = [(at, *zones, 1) for at, _, zones in LOAD.hours()]
    error = importer.error(load=table("time,Hills,Vale,Shore,Smelter", rows))
    case = importer.case(error.rpartition("): ")[2])
    assert case.load_mw == tuple(peak + 1 for peak in LOAD.peaks)


def test_a_pattern_chooses_columns(importer):
    rows = [(at, *zones, mw) for at, mw, zones in LOAD.hours()]
    text = table("time,bus1,bus2,bus3,other", rows)
    assert importer.case('--column "load_mw=bus*"', load=text).load_mw == LOAD.peaks


def test_zones_named_as_the_units_areas_are_added_up(importer):
    units = "unit,capacity_mw,Duration (weeks),area\nA,1500,1,Upland\nB,900,1,Vale\n"
    rows = [(at, zones[0] + zones[1], zones[2]) for at, _, zones in LOAD.hours()]
    assert importer.case(units=units, load=table("time,Upland,Vale", rows)).load_mw == LOAD.peaks


@pytest.mark.parametrize("header", ["1,2", "XX1,XX2", "North,South"])
def test_numbered_or_named_zones_are_added_up_though_one_is_most_of_the_load(importer, header):
    rows = [(at, zones[0] + zones[1], zones[2]) for at, _, zones in LOAD.hours()]
    assert importer.case(load=table(f"time,{header}", rows)).load_mw == LOAD.peaks


def test_24_buses_by_the_hour_are_not_hours_across(importer):
    header = "time," + ",".join(map(str, range(1, 25)))
    rows = [(at, *[zones[0] // 8] * 24) for at, _, zones in LOAD.hours()]
    assert max(importer.case(load=table(header, rows)).load_mw) == max(sum(r[1:]) for r in rows)


@pytest.mark.parametrize(
    ("title", "labels"),
    [
        ("version", {"first": lambda mw, _: mw, "final": lambda mw, _: mw + 2}),
        ("country", {"first": lambda mw, _: mw, "second": lambda mw, _: 4 * mw}),
        ("zone", {"first": lambda mw, _: mw, "second": lambda _, zones: zones[0]}),
    ],
)
def test_rows_that_may_not_be_zones_are_asked_about(importer, title, labels):
    importer.error(load=by_label(title, labels))
    assert importer.case(importer.offered("--only")[0]).load_mw == LOAD.peaks
    assert importer.case(f"--only {title}=*").load_mw > LOAD.peaks


def test_rows_told_apart_by_two_columns(importer):
    rows = [
        (at, scenario, f"zone {index}", value + extra)
        for at, _, zones in LOAD.hours()
        for scenario, extra in (("base", 0), ("high", 50))
        for index, value in enumerate(zones)
    ]
    importer.error(load=table("time,scenario,zone,mw", rows))
    assert importer.case(importer.offered("--only")[0]).load_mw == LOAD.peaks


@pytest.mark.parametrize(
    ("title", "cells", "remedy"),
    [
        ("Load (%)", (100, 91), "--annual-peak 2000"),
        ("Load", ("100%", "91%"), "--annual-peak 2000"),
        ("% of annual peak", (100, 91), "--annual-peak 2000"),
        ("Load (p.u.)", (1.0, 0.91), "--annual-peak 2000"),
        ("Load", (1.0, 0.91), "--annual-peak 2000"),
        ("Load", (100, 91), "--annual-peak 2000"),
        ("Load", (2_000_000, 1_820_000), "--load-unit kW"),
        ("Load", (2, 1.82), "--load-unit GW"),
        ("Load (MVA)", (2000, 1820), "--load-unit MW"),
        ("Load (kcal)", (200, 182), '--load-unit "10 MW"'),
        ("Load (GWh)", (336, 305.76), "--load-unit GWh"),
    ],
)
def test_a_measure_that_is_not_known_is_never_taken_as_mw(importer, title, cells, remedy):
    error = importer.error(load=table(f"Week,{title}", enumerate(cells, 1)))
    assert remedy.split()[0] in error
    assert importer.case(remedy).load_mw == (2000, 1820)


def test_a_decimal_mark_that_nothing_settles(importer):
    assert '--decimal ","' in importer.error(load="week;load\n1;1.900\n2;1.820\n")
    assert importer.case('--decimal ","').load_mw == (1900, 1820)


@pytest.mark.parametrize("shares", [(1, 6, 2, 4, 6, 1), (4, 8, 3, 5)])
def test_fixed_shares_of_one_curve_are_zones_though_some_add_up_to_another(importer, shares):
    header = ",".join(f"Node_{number}" for number in range(len(shares)))
    rows = [(at, *[mw * share / 20 for share in shares]) for at, mw, _ in LOAD.hours()]
    assert importer.case(load=table(f"time,{header}", rows)).load_mw == LOAD.peaks


def test_a_fixed_share_that_is_the_sum_of_all_others_is_asked_about(importer):
    rows = [(at, mw / 2, mw / 5, mw * 3 / 10) for at, mw, _ in LOAD.hours()]
    error = importer.error(load=table("time,N1,N2,N3", rows))
    assert importer.case(error.rpartition("): ")[2]).load_mw == LOAD.peaks


@pytest.mark.parametrize("header", ["1982,1995,2010", "WY82,WY95,WY10", "y1982,y1995,Total"])
def test_years_are_never_added_up(importer, header):
    error = importer.error(units=LARGE_FLEET, load=wide(header, lambda mw, _: [mw - 9, 2 * mw - 9]))
    assert "titled with years" in error
    assert importer.case(importer.offered("--column")[0]).load_mw == LOAD.peaks


@pytest.mark.parametrize("header", ["", "Load\n", "Load, MW\n"])
def test_one_column_with_decimal_commas(importer, header):
    importer.error(load=header + "".join(f"{mw},25\n" for _, mw, _ in LOAD.hours()))
    case = importer.case(f"{importer.offered('--decimal')[0]} --load-step hour")
    assert case.load_mw == tuple(peak + 0.25 for peak in LOAD.peaks)


def test_a_peak_above_its_percentages_is_not_read_as_the_first_of_them(importer):
    importer.error("--load-step day", load="800\n" + "50\n70\n" * 14)
    flags = ("--skip", "--load-unit", "--annual-peak")
    options = " ".join(importer.offered(flag)[0] for flag in flags)
    assert importer.case(f"--load-step day {options}").load_mw == (560,) * 4


@pytest.mark.parametrize(
    ("load", "options", "start"),
    [
        ("week,load\n1,0.9 GW\n2,0.8 GW\n", "--load-unit GW", "None"),
        ("date,load\n03.01.2027,900\n03.08.2027,800\n", "--date-order mdy", "2027-03-01"),
        ("made,n,load\n2020-01-06,2,800\n2020-01-13,1,900\n", "--column week=n", "None"),
    ],
)
def test_an_option_wins_over_a_guess(importer, load, options, start):
    case = importer.case(options, load=load)
    assert (case.load_mw, str(case.start_date)) == ((900, 800), start)


def test_a_step_that_the_times_contradict_is_not_passed_over(importer):
    assert "contradicts" in importer.error("--load-step day", load=wide("load", lambda *_: []))
