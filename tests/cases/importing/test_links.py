"""Tables of links, and load by area."""

import openpyxl
import pytest

UNITS = "unit,Zone,capacity_mw,duration\nA,North,600,1\nB,north,300,1\nC,South,500,1\n"
LOAD = "week,NORTH,South load (MW),Zone City,Total\n1,300,200,100,600\n2,310,250,120,680\n"
LINKS = "--links links.csv"
BOTH = [("North", "South", 400, 250), ("South", "City", 200, 200)]
SHAPES = {
    "our own": (
        "link,from,to,capacity_mw,reverse_mw\nx,North,South,400,250\ny,South,City,200,\n",
        "",
    ),
    "signed": (
        "Interface Name,From Zone,To Zone,Positive Limit (MW),Negative Limit (MW)\n"
        "x,NORTH,SOUTH,400,-250\ny,SOUTH,City,200,-200\nTotal,,,600,-450\n",
        "",
    ),
    "one column for both ends": (
        "Border,Forward limit (GW),Reverse limit (GW)\n"
        "North -> South,0.4,0.25\nSouth -> City,0.2,0.2\n",
        "",
    ),
    "the measure above the header": (
        "Transfer limits in GW\nFrom,To,Limit,Reverse limit\n"
        "North,South,0.4,0.25\nSouth,City,0.2,0.2\n",
        "",
    ),
    "in tens of MW": (
        "From,To,Limit (10 MW),Reverse limit (10 MW)\nNorth,South,40,-25\nSouth,City,20,-20\n",
        "",
    ),
    "a row each way, in several years": (
        "Year,Out Area,In Area,NTC\n2027,North,South,400\n2027,South,City,200\n"
        "2027,South,North,250\n2027,City,South,200\n2030,North,South,900\n",
        "--link-rows one-way --only Year=2027",
    ),
    "named by the user": (
        "a,b,there,back\nNorth,South,400,250\nSouth,City,200,200\n",
        "--link-column from=a --link-column to=b --link-column capacity_mw=there "
        "--link-column reverse_mw=back",
    ),
}


@pytest.fixture(autouse=True)
def three_areas(importer):
    importer.write(units=UNITS, load=LOAD, links=SHAPES["our own"][0])


def limits(case):
    return [(x.from_area, x.to_area, *x.limits(x.capacity_mw)) for x in case.links]


def loads(case):
    return {area.name: area.load_mw for area in case.areas}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_grid(importer, shape):
    links, options = SHAPES[shape]
    case = importer.case(f"{LINKS} {options}", links=links)
    assert limits(case) == BOTH
    assert loads(case) == {"North": (300, 310), "South": (200, 250), "City": (100, 120)}
    assert "South 500 250 600" in importer.summary


def test_rows_in_opposite_directions_are_asked_about(importer):
    links = "from,to,MW\nNorth,South,400\nSouth,North,250\nSouth,City,200\n"
    importer.error(LINKS, links=links)
    one_way, two_way = importer.offered("--link-rows")
    assert limits(importer.case(f"{LINKS} {one_way}")) == [BOTH[0], ("South", "City", 200, 0)]
    assert len(importer.case(f"{LINKS} {two_way}").links) == 3


def test_lines_between_buses_are_gathered_into_areas(importer):
    links = (
        "From Bus,To Bus,Cont Rating,Length\n"
        "101,102,50,3\n101,201,60,4\n102,202,70,5\n202,301,80,6\n"
    )
    areas = '--area "1*=North" --area "2*=South" --area "3*=City"'
    case = importer.case(f"{LINKS} {areas}", links=links)
    assert [link.name for link in case.links] == ["North-South 1", "North-South 2", "South-City"]
    assert len(case.tasks) == 3  # a line's length is no duration


def test_load_in_rows_keeps_each_zones_renewables(importer):
    rows = [
        f"{w},{z},{mw + w},{mw // 10}"
        for w in (1, 2)
        for z, mw in (("N", 300), ("South", 200), ("City", 100))
    ]
    load = "week,zone,load,renewable_mw\n" + "\n".join(rows)
    assert "the load of 'N'" in importer.error(LINKS, load=load)
    case = importer.case(f"{LINKS} --area N=North")
    assert loads(case) == {"North": (271, 272), "South": (181, 182), "City": (91, 92)}


def test_renewable_columns_go_to_the_area_that_they_name(importer):
    load = "week,North,South,City,North wind,Solar\n1,300,200,100,50,5\n2,310,250,120,10,7\n"
    options = f'{LINKS} --column "renewable_mw=North wind" --column renewable_mw=Solar'
    assert "the renewable output of 'Solar'" in importer.error(options, load=load)
    case = importer.case(f"{options} --area Solar=City")
    assert loads(case) == {"North": (250, 300), "South": (200, 250), "City": (95, 113)}


@pytest.mark.filterwarnings("ignore:.*for area Abroad")
def test_an_end_that_is_no_area_is_listed(importer):
    links = "from,to,MW\nNorth,South,400\nSouth,City,200\nNorth,Abroad,90\nAbroad,City,80\n"
    assert "ends 'Abroad'" in importer.error(LINKS, links=links)
    _, leave, keep = importer.offered("--area")
    assert len(importer.case(f"{LINKS} {leave}").links) == 2
    assert len(importer.case(f"{LINKS} {keep}").links) == 4


@pytest.mark.parametrize(
    ("options", "files", "fault"),
    [
        ("", {"load": "week,load_mw\n1,500\n2,600\n"}, "for each area"),
        ("", {"units": "unit,capacity_mw,duration,State\nA,900,1,x\nB,9,1,y\n"}, "area=State"),
        ("", {"load": "week,North DA,North RT,South,City\n1,3,4,5,6\n2,4,5,7,9\n"}, "may each be"),
        ("", {"links": "from,to,Summer,Winter\nNorth,South,4,5\n"}, "capacity_mw=Summer"),
        ("", {"links": "from,to,MW,reverse\nNorth,South,4,x\nSouth,City,4,\n"}, "--link-column"),
        ("--area Nrth=North", {}, "no file has 'Nrth'"),
    ],
)
def test_what_cannot_be_matched_is_named(importer, options, files, fault):
    assert fault in importer.error(f"{LINKS} {options}", **files)


def test_a_workbooks_negative_limit_keeps_its_decimal_point(importer):
    book = openpyxl.Workbook()
    book.active.append(["From", "To", "Limit", "Reverse limit"])
    book.active.append(["North", "South", 400, -250.125])
    book.active.append(["South", "City", 200, -200])
    book.save("links.xlsx")
    for options in ("", "--decimal ,"):
        case = importer.case(f"--links links.xlsx {options}")
        assert limits(case)[0] == ("North", "South", 400, 250.125)


def test_what_only_the_way_back_states_gets_a_note(importer):
    links = "From,To,Limit,duration\nNorth,South,400,\nSouth,North,250,1\nSouth,City,200,\n"
    importer.case(f"{LINKS} --link-rows one-way", links=links)
    assert "not duration in row 3" in importer.said
