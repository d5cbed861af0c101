"""Build a case from pandas frames, solve it, and get the schedule back as a frame with dates."""

from datetime import date

import pandas as pd

from ppmso.compare import solve
from ppmso.models import Case, Mode, Resource, Task, Unit

fleet = pd.DataFrame(
    {
        "name": ["Coal", "Gas", "Hydro", "Peaker"],
        "capacity_mw": [400, 250, 150, 80],
        "weeks": [3, 2, 2, 1],
        "crew": [12, 8, 6, 4],
    }
)
weekly_peak_mw = pd.Series([600, 560, 480, 420, 390, 400, 450, 530, 570, 620])

units = [Unit(row.name, row.capacity_mw) for row in fleet.itertuples()]
tasks = [
    Task(name=row.name, unit=row.name, modes=[Mode(row.weeks, {"crew": row.crew})])
    for row in fleet.itertuples()
]
case = Case(
    "from pandas",
    units,
    tasks,
    load_mw=weekly_peak_mw,
    objective="ssr",
    reserve_margin=0.1,
    resources=[Resource("crew", limits=[15] * len(weekly_peak_mw))],
    period="week",
    start_date=date(2027, 3, 1),
)

result = solve(case)
plan = result.schedule.to_frame()
plan["first_day"] = [case.first_day(outage.start) for outage in result.schedule]
print(plan.sort_values("start").to_string(index=False))
print(f"{result.status}: {result.objective:,.0f}")
