"""`compare check`."""

import sys
from dataclasses import asdict
from pathlib import Path

import click

from ....cases import load_case, read_schedule
from ....models import evaluate
from ....models.text import counted, number
from ..console import Exit, say, say_json
from ..display import risk_of, say_heading, say_risk_table, say_score
from ..options import json_option


@click.command("check")
@click.argument("source", metavar="CASE")
@click.argument("path", metavar="SCHEDULE", type=click.Path(path_type=Path))
@click.option(
    "--periods",
    is_flag=True,
    help="Also list each period's risk, if the units have forced outage rates.",
)
@json_option
def command(source: str, path: Path, periods: bool, as_json: bool) -> None:
    """Score anyone's schedule (.csv, .xlsx or .json), and name each rule that it breaks."""
    case = load_case(source)
    schedule = read_schedule(case, path)
    score = evaluate(case, schedule)
    risk = None if score.objective is None else risk_of(case, schedule)
    if as_json:
        say_json(
            {
                "case": case.name,
                "feasible": score.feasible,
                "objective": None if score.objective is None else float(score.objective),
                "cut": None if score.objective is None else score.cut,
                "violations": [asdict(violation) for violation in score.violations],
                "reserve_mw": [float(value) for value in score.reserve_mw],
                "risk": risk.to_dict() if risk else None,
            }
        )
    else:
        say_heading(case)
        if score.objective is not None:
            say(f"Objective: {number(score.objective)}")
            say_score(case, score, risk)
        if periods and risk:
            say_risk_table(case, score, risk)
        say(
            "The schedule keeps every rule."
            if score.feasible
            else f"The schedule has {counted(len(score.violations), 'broken rule')}:"
        )
        for violation in score.violations:
            say(f"- {violation.rule}: {violation}")
    sys.exit(Exit.DONE if score.feasible else Exit.NOT_MET)
