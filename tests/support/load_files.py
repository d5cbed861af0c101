"""One known load, written in each of the shapes in which system operators publish theirs."""

import math
import random
from datetime import datetime, timedelta

ZONES = ("Hills", "Vale", "Shore")
FLEET = "unit,capacity_mw,Duration (weeks)\nAlder,900,1\nBirch,800,1\nCedar,700,0\n"
MESES = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sept", "oct", "nov", "dic"]
HOUR = timedelta(hours=1)


class KnownLoad:
    """Whole MW for each hour of two weeks or more, in three zones, peaking near 1,900 MW."""

    def __init__(self, seed=0, start=None, weeks=2):
        rng = random.Random(seed)
        self.start = start or datetime(2027, rng.randint(1, 12), rng.randint(1, 28))
        self.times = [self.start + hour * HOUR for hour in range(168 * weeks)]
        self.zones = []
        for hour in range(len(self.times)):
            level = 1 - 0.25 * math.cos(2 * math.pi * (hour - 4) / 24) + 0.05 * math.sin(hour / 50)
            self.zones.append([round(mw * level * rng.gauss(1, 0.02)) for mw in (620, 480, 330)])
        self.total = [sum(zones) for zones in self.zones]
        self.peaks = tuple(max(self.total[168 * week :][:168]) for week in range(weeks))

    def hours(self):
        """The time, the total and the zones of each hour."""
        return zip(self.times, self.total, self.zones, strict=True)

    def days(self):
        """The midnight and the 24 totals of each day."""
        firsts = range(0, len(self.times), 24)
        return [(self.times[first], self.total[first : first + 24]) for first in firsts]

    def parts(self, minutes):
        """Each hour's total, repeated at steps of so many minutes."""
        steps = [timedelta(minutes=minute) for minute in range(0, 60, minutes)]
        return [(at + step, mw) for at, mw, _ in self.hours() for step in steps]


def table(header, rows, separator=","):
    """CSV text. The header has commas between its titles, and may be empty."""
    lines = [separator.join(map(str, row)) for row in rows]
    if header:
        lines.insert(0, header.replace(",", separator))
    return "\n".join(lines) + "\n"


def stamped(form, header="when,Load", shift=timedelta()):
    """A shape with one column of stamps in this strftime form."""
    return lambda load: table(
        header, [((at + shift).strftime(form), mw) for at, mw, _ in load.hours()]
    )


def shuffled(rows):
    rows = list(rows)
    random.Random(0).shuffle(rows)
    return rows


def numbered(form, numbers):
    return ",".join(form.format(number) for number in numbers)


def european(mw):
    return f"{mw:,.2f}".translate(str.maketrans(",.", ".,"))


DATED = {
    "ISO": stamped("%Y-%m-%dT%H:%M:%SZ"),
    "offset": stamped("%Y-%m-%d %H:%M:%S+09:30"),
    "month first, AM and PM": stamped("%m/%d/%Y %I:%M:%S %p"),
    "day first, zone's name": stamped("%d/%m/%Y %H:%M CET"),
    "two-digit year": stamped("%d.%m.%y %H:%M"),
    "month's name": stamped("%d-%b-%Y %H:%M"),
    "month's name and colon": stamped("%d%b%Y:%H:%M:%S"),
    "weekday": stamped("%a %Y-%m-%d %H:%M"),
    "hour alone": stamped("%Y-%m-%dT%H"),
    "compact": stamped("%Y%m%d%H%M"),
    "compact with T": stamped("%Y%m%dT%HZ"),
    "no header": stamped("%Y-%m-%d %H:%M", header=""),
    "index without a title": stamped("%Y-%m-%d %H:%M", header=",XYZ"),
    "ends of hours": stamped("%Y/%m/%d %H:%M:%S", shift=HOUR),
    "binary noise": stamped("%Y-%m-%dT%H:%M:%S.%f", shift=HOUR - timedelta(milliseconds=3)),
    "Unix time": lambda load: table(
        "t,MW",
        [(int((at - datetime(1970, 1, 1)).total_seconds()), mw) for at, mw, _ in load.hours()],
    ),
    "24:00, zones and their total": lambda load: table(
        "Hour Ending,Hills,Vale,Shore,GRID",
        [(f"{at:%m/%d/%Y} {at.hour + 1:02}:00", *zones, mw) for at, mw, zones in load.hours()],
    ),
    "total first": lambda load: table(
        "time,GRID,Hills,Vale,Shore", [(at, mw, *zones) for at, mw, zones in load.hours()]
    ),
    "total and subtotals": lambda load: table(
        "time,a,b,ab,c,Zone Total,Diff",
        [(at, a, b, a + b, c, mw, at.hour % 3 - 1) for at, mw, (a, b, c) in load.hours()],
    ),
    "zones alone": lambda load: table(
        "time,Hills,Vale,Shore", [(at, *zones) for at, _, zones in load.hours()]
    ),
    "zones beside wind and weather": lambda load: table(
        "time,AA_load,BB_load,CC_load,AA_wind,Temp (°C),price",
        [(at, *zones, zones[0] // 2, at.hour, 40) for at, _, zones in load.hours()],
    ),
    "range": lambda load: table(
        "MTU,Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
        [
            (f"{at:%d/%m/%Y %H:%M} - {at + HOUR:%d/%m/%Y %H:%M}", "BZN|XX", mw, mw + 9)
            for at, mw, _ in load.hours()
        ],
    ),
    "start and end, local and UTC": lambda load: table(
        "start_utc,end,start,value",
        [(at + 5 * HOUR, at + HOUR, at, mw) for at, mw, _ in load.hours()],
    ),
    "date and hour under a preamble": lambda load: (
        "\\\\Report,,\nCreated,2028-01-31,\n"
        + table("Date,Hour,XX Demand", [(at.date(), at.hour + 1, mw) for at, mw, _ in load.hours()])
    ),
    "settlement periods": lambda load: table(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,EMBEDDED_WIND_GENERATION,INTERCONNECTOR_FLOW",
        [
            (f"{at:%d-%b-%y}".upper(), 1 + 2 * at.hour + at.minute // 30, mw, mw // 9, -at.hour)
            for at, mw in load.parts(30)
        ],
    ),
    "five minutes, ending, with a price": lambda load: table(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        [("XX1", at + HOUR / 12, mw, at.minute, "TRADE") for at, mw in load.parts(5)],
    ),
    "hour and interval": lambda load: table(
        "Date,Hour,Interval,MW",
        [(at.date(), at.hour + 1, at.minute // 15 + 1, mw) for at, mw in load.parts(15)],
    ),
    "date and time, in tens of MW": lambda load: (
        "2028/1/1 5:40 UPDATE\n\n"
        + table(
            "DATE,TIME,実績(万kW)",
            [(f"{at:%Y/%m/%d}", f"{at.hour}:00", mw / 10) for at, mw, _ in load.hours()],
        )
    ),
    "date and a range of times": lambda load: table(
        "Dag,Tid,Forbruk",
        [(at.date(), f"{at:%H:%M}-{at + HOUR:%H:%M}", mw) for at, mw, _ in load.hours()],
    ),
    "date and hhmm": lambda load: table(
        "date,time,load", [(f"{at:%Y%m%d}", f"{at:%H%M}", mw) for at, mw in load.parts(30)]
    ),
    "date only on its first hour": lambda load: table(
        "Date,HE,Load",
        [(str(at.date()) * (at.hour == 0), at.hour + 1, mw) for at, mw, _ in load.hours()],
    ),
    "24 rows a date": lambda load: table(
        "Date,Load", [(at.date(), mw) for at, mw, _ in load.hours()]
    ),
    "parts in another language": lambda load: table(
        "Rok,Mies,Dzien,Godz,Moc",
        [(at.year, at.month, at.day, at.hour + 1, mw) for at, mw, _ in load.hours()],
    ),
    "every other row blank, and a footnote": lambda load: (
        table(
            "Périmètre,Date,Heures,Consommation,Prévision J-1,Gaz,Nucléaire",
            [
                (
                    "X",
                    at.date(),
                    f"{at:%H:%M}",
                    str(mw) * (at.minute % 30 == 0),
                    mw + 7,
                    90,
                    mw - 90,
                )
                for at, mw in load.parts(15)
            ],
            "\t",
        )
        + "The operator is not liable for the use of these data.\n"
    ),
    "energy of quarter-hours, decimal commas": lambda load: table(
        "Datum von,Datum bis,Netzlast [MWh],Residuallast [MWh],Pumpspeicher [MWh]",
        [
            (f"{at:%d.%m.%Y %H:%M}", f"{at + HOUR / 4:%d.%m.%Y %H:%M}", european(mw / 4), 99, 3)
            for at, mw in load.parts(15)
        ],
        ";",
    ),
    "thousands commas": lambda load: table(
        "Authority,Data Date,Hour Number,Local Time at End of Hour,"
        "Demand Forecast (MW),Demand (MW)",
        [
            ("XX", at.date(), at.hour + 1, at + HOUR, f'"{mw + 20:,}"', f'"{mw:,}"')
            for at, mw, _ in load.hours()
        ],
    ),
    "kW in a row of measures": lambda load: table(
        "time,Load\n,kW", [(at, 1000 * mw) for at, mw, _ in load.hours()]
    ),
    "several rows of titles": lambda load: table(
        "region,AA,BB,CC\nvariable,load,load,load\ntimestamp,,,",
        [(at, *zones) for at, _, zones in load.hours()],
    ),
    "joined files, and a total": lambda load: (
        "".join(
            table("time,Load", [(at + hour * HOUR, mw) for hour, mw in enumerate(mws)])
            for at, mws in load.days()
        )
        + f"Total,{sum(load.total)}\n"
    ),
    "newest first, with a row number": lambda load: table(
        ",time,XYZ",
        [(row, at, mw) for row, (at, mw, _) in enumerate(reversed(list(load.hours())))],
    ),
    "a row for each zone": lambda load: table(
        "Time Stamp,Time Zone,Name,PTID,Load",
        shuffled(
            (at, "EST", zone, 61750 + index, zones[index])
            for at, _, zones in load.hours()
            for index, zone in enumerate(ZONES)
        ),
    ),
    "a row for each zone and for their total": lambda load: table(
        "region,load_area,hour_beginning,mw,is_verified",
        [
            ("X", zone, at, value, True)
            for at, mw, zones in load.hours()
            for zone, value in zip((*ZONES, "RTO"), (*zones, mw), strict=True)
        ],
    ),
    "a row for each measure": lambda load: table(
        "period,type,type-name,value",
        [
            (f"{at:%Y-%m-%dT%H}", code, name, value)
            for at, mw, _ in load.hours()
            for code, name, value in (
                ("D", "Demand", mw),
                ("DF", "Demand forecast", mw + 5),
                ("NG", "Net generation", mw - 40),
            )
        ],
    ),
    "hours across": lambda load: table(
        f"Date,{numbered('HE{:02}', range(1, 25))},HE25,Max",
        [(at.date(), *mws, "", max(mws)) for at, mws in load.days()],
    ),
    "hours across, bare numbers": lambda load: table(
        f"Country,Year,Month,Day,Coverage ratio,{numbered('{}', range(24))}",
        [("XX", at.year, at.month, at.day, 100, *mws) for at, mws in load.days()],
    ),
    "hours across, as times": lambda load: table(
        f"날짜,{numbered('{}:00', range(1, 25))}", [(at.date(), *mws) for at, mws in load.days()]
    ),
    "hours across, no header": lambda load: table(
        "", [(at.date(), *mws) for at, mws in load.days()]
    ),
    "hours across for each zone": lambda load: table(
        f"zone_id,year,month,day,{numbered('h{}', range(1, 25))}",
        [
            (
                zone + 1,
                at.year,
                at.month,
                at.day,
                *(each[zone] for each in load.zones[24 * n :][:24]),
            )
            for zone in range(3)
            for n, (at, _) in enumerate(load.days())
        ],
    ),
    "year apart from its stamps": lambda load: table(
        "Period,Scenario,LoadLevel,Node_1,Node_2,Node_3",
        [(at.year, "sc01", f"{at:%m-%d %H:%M:%S}+01:00", *zones) for at, _, zones in load.hours()],
    ),
    "hours down, dates across": lambda load: table(
        "Hour," + ",".join(str(at.date()) for at, _ in load.days()),
        [(hour + 1, *(mws[hour] for _, mws in load.days())) for hour in range(24)],
    ),
    "spaces between the cells": lambda load: "".join(
        f"{at:%Y %m %d %H}   {mw}\n" for at, mw, _ in load.hours()
    ),
    "Spanish months, ranges of hours": lambda load: table(
        "Fecha,Hora,Demanda",
        [
            (f"{at.day} {MESES[at.month - 1]} {at.year}", f"{at.hour}-{at.hour + 1}", mw)
            for at, mw, _ in load.hours()
        ],
    ),
    "UTC stamps beside a local date and hour": lambda load: table(
        "START_GMT,OPR_DT,OPR_HR,AREA_NAME,POS,MW,GROUP",
        shuffled(
            (at + 8 * HOUR, at.date(), at.hour + 1, name, 3.8, zones[index], index + 1)
            for at, _, zones in load.hours()
            for index, name in enumerate(ZONES)
        ),
    ),
    "records between a first and a last line": lambda load: (
        "C,REPORT,DEMAND,PUBLIC\n"
        + table(
            "I,3,REGIONID,INTERVAL,OPERATIONAL_DEMAND",
            [("D", 3, "X1", *row[:2]) for row in load.hours()],
        )
        + "C,END OF REPORT,339\n"
    ),
    "time before the date": stamped("%H:%M %Y-%m-%d"),
    "points in the time": stamped("%d.%m.%Y %H.%M"),
    "hour with a letter": stamped("%Y-%m-%d %HH"),
    "East Asian marks": lambda load: table(
        "时间,负荷",
        [(f"{at.year}年{at.month}月{at.day}日{at.hour}时", mw) for at, mw, _ in load.hours()],
    ),
    "a.m., p.m. and a time zone": lambda load: (
        stamped("%Y-%m-%d %I %p EST", shift=HOUR)(load).replace("AM", "a.m.").replace("PM", "p.m.")
    ),
    "the month by its name": lambda load: table(
        "Year,Month,Day,Hour,Load",
        [(at.year, f"{at:%B}", at.day, at.hour, mw) for at, mw, _ in load.hours()],
    ),
    "date only on its first quarter-hour": lambda load: table(
        "Datum,von,MW",
        [
            (str(at.date()) * (at.hour == at.minute == 0), f"{at:%H:%M}", mw)
            for at, mw in load.parts(15)
        ],
    ),
    "a wider preamble, and a count of lines": lambda load: (
        "Version,From,To,Function\nfinal,1.1.2027,31.12.2027,mean\n"
        + table("Date,Load,Pumping", [(at, mw, at.hour) for at, mw, _ in load.hours()])
        + "336 lines,end\n"
    ),
    "the measure in the title": lambda load: (
        "Demand (in 10 MW)\n" + table("time,XYZ", [(at, mw / 10) for at, mw, _ in load.hours()])
    ),
    "the measure in a column": lambda load: table(
        "time,quantity,unit", [(at, mw / 4, "MWh") for at, mw in load.parts(15)]
    ),
    "energy of hours, and then of quarter-hours": lambda load: table(
        "time,Load (megawatthours)",
        [(at, mw) for at, mw, _ in load.hours()][:168]
        + [(at, mw / 4) for at, mw in load.parts(15)[4 * 168 :]],
    ),
    "consumption as negative": lambda load: table(
        "time,region1,region2", [(at, -a - c, -b) for at, _, (a, b, c) in load.hours()]
    ),
    "demand net of something": lambda load: table(
        "time,Demand incl. losses,Embedded", [(at, mw, at.hour) for at, mw, _ in load.hours()]
    ),
    "hours across, without colons": lambda load: table(
        f"dd,mm,yyyy,{numbered('T{:02}00', range(1, 25))}",
        [(at.day, at.month, at.year, *mws) for at, mws in load.days()],
    ),
    "hours across, a 25th of 0, and flags": lambda load: table(
        f"date,{numbered('hour{:02}', range(1, 26))},{numbered('hour{:02}_f', range(1, 26))}",
        [(at.date(), *mws, *[0] * 26) for at, mws in load.days()],
    ),
    "hours across, after their forecasts": lambda load: table(
        f"date,{numbered('Forecast {} (MW)', range(24))},{numbered('Metered {} (MW)', range(24))}",
        [(at.date(), *[mw + 9 for mw in mws], *mws) for at, mws in load.days()],
    ),
    "daily peaks with their times": lambda load: table(
        "Date,Time of peak,Peak (GW)",
        [(at.date(), f"{mws.index(max(mws))}:00", max(mws) / 1000) for at, mws in load.days()],
    ),
    "weekly peaks, dated by the weeks' ends": lambda load: table(
        "Week ending,Peak",
        [(at.date(), mw) for at, mw in zip(load.times[167::168], load.peaks, strict=True)],
    ),
    "the time of publishing first": lambda load: table(
        "PublishTime,Date,Hour,Demand",
        [(at + 26 * HOUR, at.date(), at.hour + 1, mw) for at, mw, _ in load.hours()],
    ),
    "states by their codes": lambda load: table(
        "time,WA,ID,OR", [(at, *zones) for at, _, zones in load.hours()]
    ),
    "weekly peaks": lambda load: table(
        "w/c,Peak", list(zip(load.times[::168], load.peaks, strict=True))
    ),
}
UNDATED = {
    "stamps without a year": stamped("%d %b %H:%M"),
    "numbers alone": lambda load: table("", [[mw] for mw in load.total]),
    "one column": lambda load: table("demand", [[mw] for mw in load.total]),
    "a bare index": lambda load: table(
        ",1,2,3", [(n, *zones) for n, zones in enumerate(load.zones)]
    ),
    "labelled half-hours": lambda load: table(
        "step,load", [(f"t{n + 1:04}", mw) for n, (_, mw) in enumerate(load.parts(30))]
    ),
    "settings beside the load": lambda load: table(
        "Voll,Segment,Time_Index,Demand_MW_z1,Demand_MW_z2,Demand_MW_z3",
        [
            ("9000" * (n == 0), str(n + 1) * (n < 4), n + 1, *zones)
            for n, zones in enumerate(load.zones)
        ],
    ),
    "week, day and hour": lambda load: table(
        "Week,Day,Hour,Load",
        [(n // 168 + 1, n // 24 % 7 + 1, n % 24 + 1, mw) for n, mw in enumerate(load.total)],
    ),
    "week and its hours": lambda load: table(
        "Week,Hour,Load", [(n // 168 + 1, n % 168 + 1, mw) for n, mw in enumerate(load.total)]
    ),
    "day and period": lambda load: table(
        "day,period,load", [(n // 24 + 1, n % 24 + 1, mw) for n, mw in enumerate(load.total)]
    ),
    "numbered days, hours across": lambda load: table(
        f"day,{numbered('{}', range(1, 25))}",
        [(n + 1, *mws) for n, (_, mws) in enumerate(load.days())],
    ),
    "weekly peaks with their dates": lambda load: table(
        "Week,Date of peak,Peak",
        [(n + 1, load.times[216 * n].date(), mw) for n, mw in enumerate(load.peaks)],
    ),
    "labelled weeks": lambda load: table(
        ",Load", [(f"Week {n + 1}", mw) for n, mw in enumerate(load.peaks)]
    ),
}
