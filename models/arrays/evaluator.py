"""`ArrayEvaluator`: schedules as rows of NumPy arrays, checked and passed to the kernels."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..errors import InputError
from ..evaluator import evaluate
from ..native.jit import compiling
from ..native.structs import Floats, Ints
from ..objectives import SumOverPeriods
from ..schedule import Outage, Schedule
from ..validation import validate
from . import kernels
from .state import IN_PYTHON, NORMAL, VIOLATIONS, build_state

FAR = 2**62  # a start or duration beyond this is no different from one at it


@dataclass(frozen=True, eq=False)
class Scores:
    """The scores of some schedules, with an entry for each.

    Attributes:
        objective: That of `evaluate`, as a float. Where that has none, the worst infinity.
        breach: 0 for a valid schedule, and otherwise the greater the further it is from one.
        lost_work: The periods lost to shortening and deferral.
        moves: The number of tasks that a replan moves.
        rank: For each schedule, a row that is `Evaluation.rank`: a replan's moves, the lost work
            if it ranks first, and the objective, which is negated if it is maximised.
    """

    objective: Floats
    breach: Floats
    lost_work: Ints
    moves: Ints
    rank: Floats

    def best_first(self) -> Ints:
        """The schedules' positions in the order of their breach, and then of their rank."""
        order: Ints = np.lexsort((*self.rank.T[::-1], self.breach))
        return order


class ArrayEvaluator:
    """Scores many schedules at once, in compiled code. Each thread needs one of its own.

    A schedule is a row of starts, counted from 1, with a column for each of `case.tasks`. Durations
    may go beside them: that of a mode, 0 to defer the task, or -1 for its normal one.

    Args:
        case: The problem.

    Attributes:
        state: What a numba function passes to `place` and `score` of `ppmso.models.arrays`.
        is_compiled: Whether every objective and rule of the case has a compiled form. Any that has
            none is computed by the code of `evaluate`, at its speed.
    """

    def __init__(self, case: Case) -> None:
        self.case = validate(case)
        self._answers = _Answers(case)
        self.state = build_state(case, self._answers)
        self._answers.held = self.state.start, self.state.duration, self.state.shares
        self.is_compiled = IN_PYTHON not in self.state.kinds and not self.state.lacks_rows
        nothing = np.zeros((0, len(case.tasks)), np.int64)
        with compiling(kernels.score_rows):
            self.score(nothing)
            self.score_moves(np.ones(len(case.tasks), np.int64), [], [])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.case,)

    def score(self, starts: ArrayLike, durations: ArrayLike = NORMAL) -> Scores:
        """Score a population. A single row is a population of one.

        Args:
            starts: A row for each schedule, and a column for each task.
            durations: The same, or one row for all the schedules.
        """
        rows, lengths = self._rows(starts, durations)
        scores = np.empty((4, len(rows)))
        kernels.score_rows(self.state, rows, lengths, scores)
        return self._scores(scores)

    def score_moves(
        self,
        starts: ArrayLike,
        tasks: ArrayLike,
        new_starts: ArrayLike,
        new_durations: ArrayLike = NORMAL,
        *,
        durations: ArrayLike = NORMAL,
    ) -> Scores:
        """Score one schedule after each of some moves, taken alone. Only the change is computed.

        Args:
            starts: The schedule, as one row.
            tasks: The position of the task that each move takes. One stands for all.
            new_starts: Where each move puts it.
            new_durations: How long it then takes.
            durations: Those of the schedule.
        """
        row, lengths = self._row(starts, durations)
        given = {"tasks": tasks, "new_starts": new_starts, "new_durations": new_durations}
        columns = [_whole(values, name).ravel() for name, values in given.items()]
        if len({len(column) for column in columns} - {1}) > 1:
            raise InputError("tasks, new_starts and new_durations must be equally long")
        self._check_tasks(columns[0])
        moves = np.column_stack(np.broadcast_arrays(*columns))
        scores = np.empty((4, len(moves)))
        kernels.score_moves(self.state, row, lengths, moves, scores)
        return self._scores(scores)

    def placements(self, task: int) -> tuple[Ints, Ints]:
        """The starts, and their durations, that a task's own rules allow. Deferral is (0, 0).

        Args:
            task: Its position in `case.tasks`.
        """
        self._check_tasks(_whole(task, "task"))
        modes = slice(*self.state.first_mode[task : task + 2])
        mode, first = np.nonzero(self.state.placement_breach[modes] == 0)
        starts, durations = first + 1, self.state.mode_duration[modes][mode]
        if self.state.deferral_breach[task]:
            return starts, durations
        return np.append(starts, 0), np.append(durations, 0)

    def allowed_starts(self, task: int) -> Ints:
        """The starts, in ascending order, that a task's own rules allow at its normal duration.

        Args:
            task: Its position in `case.tasks`.
        """
        starts, durations = self.placements(task)
        return np.sort(starts[durations == self.state.normal_duration[task, starts - 1]])

    def to_schedule(self, starts: ArrayLike, durations: ArrayLike = NORMAL) -> Schedule:
        """The schedule that one row stands for.

        Args:
            starts: A start for each task.
            durations: A duration for each.
        """
        row, lengths = self._row(starts, durations)
        first = row.clip(1, self.case.periods) - 1
        normal = self.state.normal_duration[np.arange(len(row)), first]
        return _schedule(self.case, row, np.where(lengths == NORMAL, normal, lengths))

    def to_arrays(self, schedule: Schedule) -> tuple[Ints, Ints]:
        """A schedule's starts and durations. An outage begun in mid-period moves to its start.

        Args:
            schedule: One that has every task, such as `request.start`.
        """
        for task in self.case.tasks:
            if task.name not in schedule.by_task:
                raise InputError(f"{task.label} is due but not in the schedule")
        outages = [schedule.by_task[task.name] for task in self.case.tasks]
        return self._row([each.start or 0 for each in outages], [each.work for each in outages])

    def _rows(self, starts: ArrayLike, durations: ArrayLike) -> tuple[Ints, Ints]:
        rows, lengths = np.atleast_2d(_whole(starts, "starts")), _whole(durations, "durations")
        tasks = len(self.case.tasks)
        if rows.shape[1:] != (tasks,):
            raise InputError(
                f"starts has the shape {np.shape(starts)}; it needs a row for each schedule, and a "
                f"column for each of the {tasks} tasks"
            )
        if lengths.shape not in ((), (tasks,), (1, tasks), rows.shape):
            raise InputError(f"durations has the shape {lengths.shape}, and starts {rows.shape}")
        return rows, np.full(rows.shape, lengths)

    def _row(self, starts: ArrayLike, durations: ArrayLike) -> tuple[Ints, Ints]:
        rows, lengths = self._rows(starts, durations)
        if len(rows) != 1:
            raise InputError(f"starts must be one schedule, not {len(rows)}")
        return rows[0], lengths[0]

    def _check_tasks(self, tasks: Ints) -> None:
        count = len(self.case.tasks)
        if len(unknown := tasks[(tasks < 0) | (tasks >= count)]):
            raise InputError(f"there is no task at position {unknown[0]}, only at 0 to {count - 1}")

    def _scores(self, scores: Floats) -> Scores:
        objective, breach, lost_work, moves = scores
        rank = [moves] * bool(self.case.replan) + [lost_work] * self.case.cut_first
        rank.append(-objective if self.case.maximise else objective)
        counts = lost_work.astype(np.int64), moves.astype(np.int64)
        return Scores(objective, breach, *counts, np.column_stack(rank))


class _Answers:
    """Answers what the kernels cannot compute about the schedule that a state holds."""

    held: tuple[Ints, Ints, Floats]  # the state's starts, durations and shares

    def __init__(self, case: Case) -> None:
        self._case = case

    def __call__(self, question: int, position: int) -> float:
        case = self._case
        starts, durations, shares = self.held
        schedule = _schedule(case, starts + 1, durations)
        if question == VIOLATIONS:
            return len(evaluate(case, schedule).violations)
        measure = case.measures[position]
        if isinstance(measure, SumOverPeriods):
            shares[position] = measure.by_period(case, schedule)
        else:
            shares[position, 0] = measure.value(case, schedule)
        return 0.0


def _schedule(case: Case, starts: Iterable[int], durations: Iterable[int]) -> Schedule:
    return Schedule(
        Outage(task.unit, int(start), int(duration), task.name)
        for task, start, duration in zip(case.tasks, starts, durations, strict=True)
    )


def _whole(values: ArrayLike, name: str) -> Ints:
    """The values as an array of the one type that the kernels are compiled for."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {name} must be equally long") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be whole numbers, not of the type {array.dtype}")
    if array.dtype.kind != "i":
        array = array.astype(float)
        if len(odd := array[~np.isfinite(array) | (array != array.round())]):
            raise InputError(f"{name} must be whole numbers, but one is {odd[0]}")
        array = array.clip(-FAR, FAR)
    whole: Ints = np.require(array, np.int64, ["C", "W", "A"])
    return whole
