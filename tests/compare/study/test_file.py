"""Reading a study file, and what a mistake in one is told."""

import pytest

from ppmso.cases import write_case
from ppmso.compare.study import Study, read_study
from ppmso.models import InputError
from tests.support.study_samples import Dice, invoke, tiny_case

SOUND = 'cases = ["21unit"]\nsolvers = ["aco-eas", "aco-mmas"]\n'


def write(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return folder / "study.toml"


def test_each_solver_takes_the_parameters_it_knows(tmp_path):
    text = 'cases = "21unit"\nsolvers = ["aco-eas", "aco-mmas", "mip"]\nseeds = 4\n'
    text += "[grid]\nants = [5, 5.0]\np_best = [0.1, 0.2]"
    settings = read_study(write(tmp_path, text)).plan().settings
    assert [(each.solver, each.label, each.seeds) for each in settings] == [
        ("aco-eas", "ants=5", 4),
        ("aco-mmas", "ants=5 p_best=0.1", 4),
        ("aco-mmas", "ants=5 p_best=0.2", 4),
        ("mip", "defaults", 1),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding, recwarn):
    text = f"# für später\n{SOUND}seeds = 3\n"
    plain = read_study(write(tmp_path, text))
    assert read_study(write(tmp_path, text.replace("\n", "\r\n"), encoding)) == plain


def test_cases_are_found_beside_the_file_and_namesakes_are_told_apart(tmp_path):
    for folder in ("old/fleet", "new/fleet", "22unit"):
        write_case(tiny_case(), tmp_path / folder)
    (tmp_path / "21unit").mkdir()
    file = write(
        tmp_path, 'cases = ["old/fleet", "new/fleet", "22unit", "21unit"]\nsolvers = ["aco-eas"]'
    )
    cases = read_study(file).plan().cases
    assert list(cases) == [
        str(tmp_path / "old/fleet"),
        str(tmp_path / "new/fleet"),
        "22unit",
        "21unit",
    ]
    assert [len(case.units) for case in cases.values()] == [3, 3, 3, 21]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cases is missing"),
        (SOUND + "seed = 3", "unknown key 'seed'. Did you mean 'seeds'?"),
        (SOUND + "ants = [3]", "A solver's parameters go under [grid]."),
        (SOUND + "seeds = ", "Write one key a line"),
        (SOUND + "seeds = 0", "seeds: must be a count of at least 1"),
        (SOUND + "seeds = true", "seeds: must be a count"),
        (SOUND + "seeds = [1, 2]", "seeds: must be a count"),
        (SOUND + "seeds = 999999999999", "past the limit of 1,000,000"),
        (SOUND + "time_limit = nan", "time_limit: must be a number of seconds above 0"),
        (SOUND + 'time_limit = "5"', "write a number without quotes"),
        (SOUND + "time_limit = {aco-eas = 1}", "time_limit: has none for aco-mmas"),
        (SOUND + "time_limit = {aco-mas = 1, default = 2}", "Did you mean 'aco-mmas'?"),
        (SOUND + "time_limit = {default = 0}", "time_limit: must be a number of seconds"),
        (SOUND + "[time_limit]\ndefault = 1\nseeds = 2", "put seeds above the first [table]"),
        (SOUND + "independent = 'no'", "independent: must be true or false"),
        (SOUND + "optimum = {22unit = 1}", "optimum: the study has no case '22unit'"),
        (SOUND + "optimum = nan", "optimum: must be a number"),
        ('cases = ["21unit", "22unit"]\nsolvers = "dp"\noptimum = 1', "with several cases"),
        (SOUND + "grid = 3", "grid: must be a table of lists"),
        (
            SOUND + "[grid]\nantz = [3]",
            "grid: unknown parameter 'antz' for aco-eas, aco-mmas. Did you mean 'ants'?",
        ),
        (SOUND + "[grid]\nseeds = 3", "Put seeds above [grid]."),
        (SOUND + "[grid]\nants = []", "grid.ants: the list is empty"),
        (
            SOUND + "[grid]\nrho = [0.5, 1.5]",
            "grid: parameter rho must be a number above 0 and below 1, not '1.5'",
        ),
        ('cases = ["22unitt"]\nsolvers = ["aco-eas"]', "Did you mean '22unit'?"),
        (
            'cases = [22]\nsolvers = ["aco-eas"]',
            "cases: a case is a name or a path, in quotes, not 22",
        ),
        ('cases = ["22unit", "22unit"]\nsolvers = ["aco-eas"]', "cases: '22unit' is listed twice"),
        (
            'cases = ["22unit"]\nsolvers = ["aco-mas"]',
            "solvers: unknown solver 'aco-mas'. Did you mean 'aco-mmas'?",
        ),
        ('cases = ["22unit"]\nsolvers = []', "solvers: the list is empty"),
        ('cases = ["22unit"]\nsolvers = [1]', "solvers: '1' is not a solver"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, text, message):
    outcome = invoke("study", write(tmp_path, text), "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert f"error: {tmp_path / 'study.toml'}: " in outcome.stderr
    assert message in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_all_mistakes_are_named_at_once(tmp_path):
    file = write(
        tmp_path, 'cases = ["none"]\nsolvers = ["aco-eas"]\nseeds = -1\n[grid]\nants = [0]'
    )
    assert invoke("study", file, "--out", tmp_path / "out").stderr.count("error: ") == 3


def test_a_solver_may_refuse_a_combination():
    class Choosy(Dice):
        def check_parameters(self, given):
            if given == {"salt": 2, "log": "b"}:
                raise InputError("not those two")

    with pytest.raises(InputError, match="study: grid: not those two"):
        Study([tiny_case()], [Choosy()], grid={"salt": [1, 2], "log": ["a", "b"]}).plan()


def test_a_missing_file(tmp_path):
    outcome = invoke("study", tmp_path / "none.toml", "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert "none.toml" in outcome.stderr


def test_each_solver_has_its_time_limit_and_none_sees_the_optimum(tmp_path):
    text = SOUND + "[time_limit]\ndefault = 2\naco-eas = 5\n"
    plain = read_study(write(tmp_path, text)).plan()
    plan = read_study(write(tmp_path, text + "[optimum]\n21unit = 7")).plan()
    runs = [setting.runs()[0] for setting in plan.settings]
    assert [plan.job(run).request.time_limit for run in runs] == [5, 2]
    assert plan.optima == {"21unit": 7}
    assert plan.settings == plain.settings
    assert plan.job(runs[0]) == plain.job(runs[0])


def test_an_engine_is_known_however_it_is_named():
    from ppmso.mip import MipSolver

    class Mine(MipSolver):
        name = "mine"

    solvers = ["ppmso.mip:MipSolver", Mine(), "dp"]
    plan = Study([tiny_case()], solvers, grid={"formulation": ["auto", "plain"]}).plan()
    assert [each.independent for each in plan.settings] == [True, None, True, None, None]
