"""The ants of one independent component: what each is to do, and what is learnt from them.

The `Pheromone` comes first, then the schedules that are kept to lay it and to be refined, and last
the `Subcolony`, which gives out the work.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ...models.native.structs import Floats
from .protocol import Assignment, Outcome, Rank, Search, ShortRunProfile, Trails
from .settings import Settings

# Trails evaporate, good schedules reinforce them, and a floor keeps every placement possible, as in
# the MAX-MIN Ant System of Stützle and Hoos (2000).

LOST_WORK_BIAS = 0.05  # of a mode that loses one period, beside the normal one
LEAST_BIAS = 1e-30


class Pheromone:
    """The trails of one subcolony."""

    def __init__(self, search: Search, settings: Settings) -> None:
        self._settings = settings
        self._jobs = len(search.problem.jobs)
        lost_work = search.mode_lost_work
        # Losing work starts out unattractive, but a trail of its own can outweigh that.
        self._mode_bias = np.where(lost_work > 0, LOST_WORK_BIAS / np.maximum(lost_work, 1), 1.0)
        self._modes = np.empty(len(lost_work))
        self._placements = np.empty(search.placement_count)
        self.reset()

    def reset(self) -> None:
        """Forget all that was learnt."""
        self._placements[:] = self._settings.tau0
        self._modes[:] = self._settings.tau0 * self._mode_bias

    def reinforce(self, outcomes: Sequence[Outcome]) -> None:
        """Evaporate, then share one reward among these schedules."""
        settings = self._settings
        self._modes *= settings.rho
        self._placements *= settings.rho
        reward = settings.q / len(outcomes)
        for outcome in outcomes:
            self._modes[outcome.modes] += reward
            self._placements[outcome.placements] += reward

        # At these floors, a settled colony rebuilds its best with a chance of about p_best.
        highest = settings.q / (1 - settings.rho)
        stray_odds = settings.p_best ** (-1 / self._jobs) - 1
        placement_floor = highest * min(1, stray_odds * self._jobs / len(self._placements))
        mode_floors = highest * min(1, stray_odds) * self._mode_bias
        np.maximum(self._placements, placement_floor, out=self._placements)
        np.maximum(self._modes, mode_floors, out=self._modes)

    def trails(self) -> Trails:
        """A copy of the trails, to the power alpha."""
        alpha = self._settings.alpha
        if alpha == 0:
            return Trails(self._mode_bias, np.ones_like(self._placements))
        if alpha == 1:
            return Trails(self._modes.copy(), self._placements.copy())
        return Trails(_to_power(self._modes, alpha), _to_power(self._placements, alpha))


def _to_power(trails: Floats, alpha: float) -> Floats:
    """Scaled so that a high power neither overflows nor leaves a job without a placement."""
    weights: Floats = np.maximum((trails / trails.max()) ** alpha, LEAST_BIAS)
    return weights


# The colony's elite schedules, which ants take up again and refine.
#
# An elite trajectory is a schedule and all that refining has made of it. The best is the champion,
# and half of the ants refine it. But refining seldom moves the largest outages, and a new schedule
# cannot beat the champion until it has had some refining of its own. So the other ants each follow
# a challenger, which lives while it is among the best that have reached its age. That is successive
# halving, as used for tuning algorithms (Li et al., 2020).

SURVIVING_SHARE = 1 / 3  # of the challengers, at each review
REVIEW_FACTOR = 3  # between the ages at which a challenger is reviewed
CHAMPIONS_TURN = 2  # one ant in so many refines the champion
SPENT_CHAMPIONS_TURN = 5
LEAST_IDLE_TO_BE_SPENT = 10  # ants

# The older a trajectory, the harder it is to improve, so its ants search wider and longer.
EFFORT_PER_ANT = 0.05
EFFORT_PER_IDLE_ANT = 0.2
MOST_EFFORT = 50
STEPS_EXPONENT = 0.7  # of the effort


@dataclass(eq=False)
class EliteTrajectory:
    """A schedule under refinement.

    Attributes:
        best: The best that it has been.
        age: How many ants have worked on it.
        idle: How many of the last of those failed to improve it.
    """

    best: Outcome
    age: int = 0
    idle: int = 0

    @property
    def effort(self) -> float:
        """How hard it has proved to improve, from 1 up."""
        return min(1 + EFFORT_PER_ANT * self.age + EFFORT_PER_IDLE_ANT * self.idle, MOST_EFFORT)

    def refinement(self, first_steps: int) -> "Refinement":
        """The work of its next ant, given the steps of an ant that takes up a new trajectory."""
        return Refinement(self, int(first_steps * self.effort**STEPS_EXPONENT))


class Refinement(NamedTuple):
    """An ant's work on a trajectory."""

    trajectory: EliteTrajectory
    steps: int


class EliteTrajectories:
    """The champion, and the challengers that wait for an ant."""

    def __init__(self) -> None:
        self._champion: EliteTrajectory | None = None
        self._waiting: list[EliteTrajectory] = []
        self._ranks_by_age: dict[int, list[Rank]] = defaultdict(list)
        self._turns = 0

    def take(self, *, is_late: bool) -> EliteTrajectory | None:
        """The trajectory for the next ant, or None if that ant is to found a new one.

        Args:
            is_late: Whether the run will end before a new trajectory could catch up.
        """
        champion = self._champion
        if champion is None:
            return None
        self._turns += 1
        # A champion that has been idle for most of its life gets fewer ants.
        is_spent = champion.idle > max(LEAST_IDLE_TO_BE_SPENT, champion.age - champion.idle)
        if is_late and not is_spent:
            return champion
        champions_turn = SPENT_CHAMPIONS_TURN if is_spent else CHAMPIONS_TURN
        if self._turns % champions_turn == 0:
            return champion
        if self._waiting:
            return self._waiting.pop()
        return None

    def hand_back(self, trajectory: EliteTrajectory | None, outcome: Outcome) -> None:
        """Take in what an ant made of the trajectory that it was given."""
        if not outcome.feasible:
            return
        if trajectory is None:
            trajectory = EliteTrajectory(outcome)
        elif outcome.beats(trajectory.best):
            trajectory.best = outcome
            trajectory.idle = 0
        else:
            trajectory.idle += 1
            if not trajectory.best.beats(outcome):  # move along a plateau
                trajectory.best = outcome
        trajectory.age += 1

        is_promising = self._review(trajectory)
        if self._champion is None or trajectory.best.beats(self._champion.best):
            self._champion = trajectory
        if trajectory is self._champion:
            self._waiting = [each for each in self._waiting if each is not trajectory]
        elif is_promising and trajectory not in self._waiting:
            self._waiting.append(trajectory)

    def crown(self, start: Outcome) -> None:
        """Make a feasible schedule from elsewhere the champion."""
        self._champion = EliteTrajectory(start)

    def _review(self, trajectory: EliteTrajectory) -> bool:
        """Whether a trajectory deserves more ants."""
        age = trajectory.age
        while age % REVIEW_FACTOR == 0:
            age //= REVIEW_FACTOR
        if age > 1:  # no review is due
            return trajectory.idle <= trajectory.age / 2
        ranks = self._ranks_by_age[trajectory.age]
        ranks.append(trajectory.best.rank)
        better = sum(rank < trajectory.best.rank for rank in ranks)
        return better < SURVIVING_SHARE * len(ranks)


# The two ways in which new schedules feed the pheromone and the trajectories.
#
# `Founders` search at length, and each of their schedules founds a trajectory. `ShortRuns` are many
# and quick, and only the best of their schedules are refined.

RESTART_FOUNDERS = 32


class Builders(Protocol):
    """Decides when an ant builds a new schedule, and what becomes of it.

    Attributes:
        restart_after: After so many new schedules without a better one, the colony starts afresh.
    """

    restart_after: int

    def begin_from(self, start: Outcome) -> None:
        """Take a feasible schedule from elsewhere as the best so far."""
        ...

    def next_refinement(self, steps: int, *, is_late: bool) -> Refinement | None:
        """What the next ant is to refine, or None if it is to build in so many steps."""
        ...

    def hand_back(
        self,
        trajectory: EliteTrajectory | None,
        assignment: Assignment,
        outcome: Outcome,
        *,
        is_best: bool,
    ) -> None:
        """Take in what an ant made of a trajectory or, if it was given none, what it built."""
        ...

    def choose_rewarded(self, built: Sequence[Outcome], leader: Outcome) -> list[Outcome]:
        """The schedules that lay the trails, now that a batch has built these."""
        ...

    def restart(self) -> None:
        """Forget what the ants have built."""
        ...


class Founders:
    """The `Builders` of a search whose every new schedule may be worth refining.

    Args:
        founding_steps: The fewest steps of an ant whose schedule founds a trajectory. It is
            infinite where ants do not refine.
    """

    restart_after = RESTART_FOUNDERS

    def __init__(self, founding_steps: float) -> None:
        self._founding_steps = founding_steps
        self._trajectories = EliteTrajectories()

    def begin_from(self, start: Outcome) -> None:
        """Make the schedule the champion."""
        self._trajectories.crown(start)

    def next_refinement(self, steps: int, *, is_late: bool) -> Refinement | None:
        """The trajectory whose turn it is, if any."""
        trajectory = self._trajectories.take(is_late=is_late)
        if trajectory is None:
            return None
        return trajectory.refinement(steps)

    def hand_back(
        self,
        trajectory: EliteTrajectory | None,
        assignment: Assignment,
        outcome: Outcome,
        *,
        is_best: bool,
    ) -> None:
        """Let the schedule continue its trajectory, or found one."""
        if trajectory or assignment.steps >= self._founding_steps:
            self._trajectories.hand_back(trajectory, outcome)
        elif is_best and outcome.feasible:
            self._trajectories.crown(outcome)

    def choose_rewarded(self, built: Sequence[Outcome], leader: Outcome) -> list[Outcome]:
        """The best of the batch, and the best since the last restart."""
        return [min(built, key=lambda outcome: outcome.rank), leader]

    def restart(self) -> None:
        """There is nothing to forget: the trajectories outlive a restart."""


# A few of the best schedules that are not alike, to lay the pheromone together.
#
# Trails that only the best schedule lays soon lead every ant to it. Laid by several that differ,
# they are strong where good schedules agree, and leave the rest open. The literature calls this
# population-based ACO, and the rule that keeps the population apart crowding.


class Elite:
    """The best schedules, of which two that are alike compete for one place.

    Args:
        size: The most that are kept.
        job_weights: How much each job counts in the distance between two schedules.

    Attributes:
        members: The schedules, from the best.
    """

    def __init__(self, size: int, job_weights: Floats) -> None:
        self.members: list[Outcome] = []
        self._size = size
        self._job_shares = job_weights / job_weights.sum()

    def consider(self, outcome: Outcome, least_distance: float) -> None:
        """Let a schedule replace its nearest like, or else the worst, if it is the better.

        Args:
            outcome: The schedule.
            least_distance: Two schedules are alike if the jobs in which they differ have less than
                this share of the weight.
        """
        members = self.members
        distances = [self._distance(outcome, member) for member in members]
        if members and min(distances) < least_distance:
            incumbent = members[int(np.argmin(distances))]
        elif len(members) == self._size:
            incumbent = members[-1]
        else:
            incumbent = None
        if not outcome.beats(incumbent):
            return
        kept = [member for member in members if member is not incumbent]
        self.members = sorted([*kept, outcome], key=lambda member: member.rank)

    def _distance(self, one: Outcome, other: Outcome) -> float:
        return float(self._job_shares @ (one.placements != other.placements))


# Short runs: many quick ants that look for good places for the large outages.
#
# Those places decide most of a schedule's worth, and neither a longer annealing nor refining is
# good at finding them. So hundreds of ants each anneal briefly, drawn by the pheromone towards what
# the best schedules share. Only the best of their schedules are refined.

BUILT_ELITE = 12  # schedules
REFINED_ELITE = 4
UNGUIDED_SHORT_RUNS = 16  # after a restart, so that the first trails are not laid by chance
RESTART_SHORT_RUNS_PER_JOB = 2  # without a better schedule
MOST_RESTART_SHORT_RUNS = 120

# Two schedules are alike within this distance. Among the short runs' it shrinks, so that they
# settle.
FIRST_DISTANCE = 0.6
HALVING_SHORT_RUNS = 150
REFINED_DISTANCE = 0.3

FIRST_SHORT_RUNS = 30  # before any refining
MOST_SHARE = 2 / 3  # of the steps that go to short runs
LEAST_SHARE = 0.05
FIRST_SHARE = 0.4  # until it is known what refining gains
LATE_FACTOR = 0.2  # on that share, near the end of a run


class ShortRuns:
    """The `Builders` that keep two elites, and share the steps between short runs and refining.

    Args:
        short_runs: What the local search says of its problem.
        short_run_steps: The usual steps of one short run.
        batch: How many ants are sent out together.
    """

    def __init__(self, short_runs: ShortRunProfile, short_run_steps: int, batch: int) -> None:
        jobs = len(short_runs.job_weights)
        self.restart_after = min(RESTART_SHORT_RUNS_PER_JOB * jobs, MOST_RESTART_SHORT_RUNS)
        self._profile = short_runs
        self._built = Elite(BUILT_ELITE, short_runs.job_weights)
        self._refined = Elite(REFINED_ELITE, short_runs.job_weights)
        self._trajectories = EliteTrajectories()
        self._unrefined: list[Outcome] = []  # the feasible ones of the elite, from the best
        self._best_built: Outcome | None = None
        self._batch = batch
        self._refiners_sent = 0
        self._returned = 0  # since the last restart
        self._steps_owed: float = FIRST_SHORT_RUNS * short_run_steps

    def begin_from(self, start: Outcome) -> None:
        """Treat the schedule as a refined one."""
        self._trajectories.crown(start)
        self._refined.consider(start, REFINED_DISTANCE)

    def next_refinement(self, steps: int, *, is_late: bool) -> Refinement | None:
        """What the next ant is to refine, once the short runs have had their share of the steps."""
        trajectory = None
        # Ants that refine take far longer. They go out together, so that no thread waits for one.
        if self._steps_owed <= 0 or self._refiners_sent % self._batch:
            trajectory = self._next_trajectory(is_late)
        if trajectory is None:
            self._steps_owed -= steps / LATE_FACTOR if is_late else steps
            return None
        refinement = trajectory.refinement(self._profile.refining_steps)
        self._refiners_sent += 1
        share = self._share()
        self._steps_owed += refinement.steps * share / (1 - share)
        return refinement

    def hand_back(
        self,
        trajectory: EliteTrajectory | None,
        assignment: Assignment,
        outcome: Outcome,
        *,
        is_best: bool,
    ) -> None:
        """Take in a refined schedule. A short run's founds a trajectory only once it is chosen."""
        if trajectory:
            self._refined.consider(outcome, REFINED_DISTANCE)
            self._trajectories.hand_back(trajectory, outcome)

    def choose_rewarded(self, built: Sequence[Outcome], leader: Outcome) -> list[Outcome]:
        """Both elites, in which the best refined schedule counts twice."""
        for outcome in built:
            self._note_built(outcome)
        if self._returned < UNGUIDED_SHORT_RUNS:
            return []
        refined = self._refined.members
        return [*self._built.members, *refined, *refined[:1]]

    def restart(self) -> None:
        """Forget the short runs' elite."""
        self._built.members = []
        self._returned = 0

    def _note_built(self, outcome: Outcome) -> None:
        self._returned += 1
        if outcome.beats(self._best_built):
            self._best_built = outcome
        self._built.consider(outcome, FIRST_DISTANCE * 0.5 ** (self._returned / HALVING_SHORT_RUNS))
        untaken = {outcome, *self._unrefined}
        members = self._built.members
        self._unrefined = [member for member in members if member.feasible and member in untaken]

    def _next_trajectory(self, is_late: bool) -> EliteTrajectory | None:
        """The trajectory whose turn it is, or a new one of the best schedule that has none."""
        if not self._unrefined:
            return self._trajectories.take(is_late=is_late)
        refined = self._refined.members
        if refined and not self._unrefined[0].beats(refined[0]):
            trajectory = self._trajectories.take(is_late=is_late)
            if trajectory:
                return trajectory
        return EliteTrajectory(self._unrefined.pop(0))

    def _share(self) -> float:
        """The short runs' share of the steps: the less, the further they lag behind refining."""
        if self._best_built is None or not self._refined.members:
            return FIRST_SHARE
        built_excess = self._best_built.rank.cost - self._profile.least_cost
        refined_excess = max(self._refined.members[0].rank.cost - self._profile.least_cost, 0)
        if refined_excess >= built_excess:
            return MOST_SHARE
        return max(LEAST_SHARE, MOST_SHARE * refined_excess / built_excess)


# Giving out the work

FIRST_STEPS = 30.0  # for each job; the first ants are quick, so that there is soon a schedule
GROWTH = 3  # of the steps from batch to batch, until they reach the usual number
RESTART_GROWTH = 1.3
MOST_GROWTH = 4  # beyond the usual steps
LATE_REPAIR = 0.85  # of an ant's steps

# Priced ants are long, so they go out in pairs, and no second thread waits for one.
FIRST_PRICING = 400_000  # the evaluations of other ants before the first pair
PRICING_GROWTH = 5  # of those evaluations, from pair to pair
FIRST_PRICED_STEPS = 1_000_000
PRICED_GROWTH = 2  # from ant to ant
MOST_PRICED_STEPS = 8_000_000  # which take about 300 MB


class Subcolony:
    """Assigns work to the ants of one local search, and keeps their pheromone.

    Attributes:
        search: The local search that the ants run.
        best: The best schedule so far, if any.
    """

    def __init__(self, search: Search, settings: Settings) -> None:
        self.search = search
        self.best: Outcome | None = None
        self._settings = settings
        self._pheromone = Pheromone(search, settings)
        self._leader: Outcome | None = None  # the best since the last restart
        self._builders = _builders_for(search, settings)
        self._trajectory_of_ant: dict[int, EliteTrajectory] = {}
        self._ants_sent = 0
        self._restarted_at = 0
        self._ants_without_gain = 0
        self._steps_per_job = FIRST_STEPS
        self._unpriced_evaluations = 0
        self._priced_ants = 0

    @property
    def has_feasible(self) -> bool:
        """Whether some schedule has kept every rule."""
        return self.best is not None and self.best.feasible

    @property
    def keeps_trajectories(self) -> bool:
        """Whether ants refine each other's schedules, which begins once they run at full length."""
        is_under_way = self._steps_per_job >= self.search.usual_steps
        return self.search.refines and is_under_way

    def begin_from(self, start: Outcome) -> None:
        """Take a given schedule as the best so far."""
        self.best = start
        self._leader = start
        self._pheromone.reinforce([start])
        if start.feasible:
            self._builders.begin_from(start)

    def assign(self, count: int, *, is_late: bool) -> list[Assignment]:
        """The work of the next ants. A run is late once it is near its limit."""
        trails = self._pheromone.trails()
        steps = 0
        if self._settings.local_search:
            steps = int(self._steps_per_job * len(self.search.problem.jobs))
        repair_from = LATE_REPAIR
        if not self.has_feasible:
            repair_from = 0.5 - FIRST_STEPS / self._steps_per_job
        assignments = []
        for _ in range(count):
            self._ants_sent += 1
            assignment = Assignment(self._ants_sent, steps, trails, self._leader, repair_from)
            if steps and self._is_time_to_price():
                assignment = self._priced(assignment)
            elif steps and self.keeps_trajectories:
                assignment = self._with_trajectory(assignment, is_late)
            assignments.append(assignment)
        return assignments

    def learn(self, results: Sequence[tuple[Assignment, Outcome]]) -> None:
        """Take in what the ants of a batch found."""
        constructed = []
        for assignment, outcome in results:
            if outcome.beats(self.best):
                self.best = outcome
            if assignment.pricing_turn is not None:
                if outcome is self.best:
                    self._builders.begin_from(outcome)
                continue
            self._unpriced_evaluations += outcome.evaluations
            trajectory = self._trajectory_of_ant.pop(assignment.number, None)
            self._builders.hand_back(trajectory, assignment, outcome, is_best=outcome is self.best)
            if trajectory is None and assignment.number > self._restarted_at:
                constructed.append(outcome)
        if constructed:
            self._reinforce(constructed)

    def _is_time_to_price(self) -> bool:
        profile = self.search.short_runs
        if profile is None or not self.has_feasible:
            return False
        pairs = self._priced_ants // 2
        is_due = self._unpriced_evaluations >= FIRST_PRICING * PRICING_GROWTH**pairs
        return is_due and profile.can_price()

    def _priced(self, assignment: Assignment) -> Assignment:
        """The assignment to beat the best schedule by a priced construction."""
        turn = self._priced_ants
        steps = min(FIRST_PRICED_STEPS * PRICED_GROWTH**turn, MOST_PRICED_STEPS)
        self._priced_ants += 1
        return replace(assignment, steps=steps, parent=self.best, pricing_turn=turn)

    def _with_trajectory(self, assignment: Assignment, is_late: bool) -> Assignment:
        """The assignment with a schedule to refine, unless it is the ant's turn to construct."""
        refinement = self._builders.next_refinement(assignment.steps, is_late=is_late)
        if refinement is None:
            return assignment
        trajectory = refinement.trajectory
        self._trajectory_of_ant[assignment.number] = trajectory
        return replace(
            assignment, steps=refinement.steps, parent=trajectory.best, effort=trajectory.effort
        )

    def _reinforce(self, outcomes: Sequence[Outcome]) -> None:
        """Learn from new schedules, lay the trails, and restart if the colony has stalled."""
        winner = min(outcomes, key=lambda outcome: outcome.rank)
        self._ants_without_gain += len(outcomes)
        if self._leader is None or winner.beats(self._leader):
            self._leader = winner
            self._ants_without_gain = 0
        self.search.learn(winner)
        usual_steps = self.search.usual_steps
        if self._steps_per_job < usual_steps:
            # Each batch searches longer than the last, so what earlier ones found is no guide.
            self._steps_per_job = min(GROWTH * self._steps_per_job, usual_steps)
            self._pheromone.reset()

        rewarded = self._builders.choose_rewarded(outcomes, self._leader)
        if rewarded:
            self._pheromone.reinforce(rewarded)
        if self._ants_without_gain >= self._builders.restart_after:
            self._restart()

    def _restart(self) -> None:
        self._pheromone.reset()
        self._builders.restart()
        self._leader = None
        self._ants_without_gain = 0
        self._restarted_at = self._ants_sent
        most_steps = MOST_GROWTH * self.search.usual_steps
        self._steps_per_job = min(self._steps_per_job * RESTART_GROWTH, most_steps)


def _builders_for(search: Search, settings: Settings) -> Builders:
    full_length = int(search.usual_steps * len(search.problem.jobs))
    if search.short_runs:
        return ShortRuns(search.short_runs, full_length, batch=max(1, settings.ants // 2))
    return Founders(full_length if search.refines else math.inf)
