"""A small fleet over three years, with recurring work, ratings, a retirement, weather and a cap."""

from datetime import date

from ppmso.models import Chronology, Rating, Unit
from tests.support.builders import schedule_of, small_case, task

WEEKS = 156
OCCURRENCES = {"Ash 1": 10, "Ash 2": 70, "Ash 3": 126}


def three_years(objective="total_cost", caps=(("lole", 2),)):
    """The case and a valid plan. Summers are weeks 20 to 30 of each year."""
    units = {
        "Ash": Unit("Ash", 300, 0.05, marginal_cost=10),
        "Elm 2": Unit("Elm 2", 200, 0.1, marginal_cost=30, last_in_service=104),
        "Oak": Unit("Oak", 400, 0.02, marginal_cost=60),
    }
    tasks = [
        task(name, 2 + year, 52 * year + 1, 52 * year + 52, unit="Ash", cost=1000 * (year + 1))
        for year, name in enumerate(OCCURRENCES)
    ]
    tasks.append(task("Elm 2", 2, start_costs={5: 70}, remarks={"Ticket": "WO-<b>77"}))

    def weather(summer):
        peaks = [summer if 20 <= week % 52 + 1 <= 30 else 150 for week in range(WEEKS)]
        return Chronology([[peak] * 5 + [100] * 2 for peak in peaks], 24)

    chronology = Chronology.of_weather({"mild": weather(280), "hot": weather(390)})
    case = small_case(
        units,
        tasks,
        chronology.peaks_mw,
        objective,
        period="week",
        start_date=date(2027, 1, 4),
        chronology=chronology,
        ratings=[Rating("Ash", 72, 82, 270)],
        caps=caps,
    )
    return case, schedule_of(case, **OCCURRENCES, **{"Elm 2": 5})
