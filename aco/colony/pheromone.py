"""The colony's memory: a trail for each mode and each placement.

Trails evaporate, good schedules reinforce them, and a floor keeps every choice possible, as in
the MAX-MIN Ant System of Stützle and Hoos (2000).
"""

from collections.abc import Sequence

import numpy as np

from ...models.native.structs import Floats
from .protocol import LocalSearch, Outcome, Trails
from .settings import Settings

CUT_APPEAL = 0.05  # of a mode that cuts one period, beside the normal one
LEAST_APPEAL = 1e-30


class Pheromone:
    """The trails of one subcolony."""

    def __init__(self, search: LocalSearch, settings: Settings) -> None:
        self._settings = settings
        self._jobs = len(search.problem.jobs)
        cuts = search.mode_cuts
        # Cutting starts out unattractive, but a trail of its own can outweigh that.
        self._mode_appeal = np.where(cuts > 0, CUT_APPEAL / np.maximum(cuts, 1), 1.0)
        self._modes = np.empty(len(cuts))
        self._placements = np.empty(search.placement_count)
        self.reset()

    def reset(self) -> None:
        """Forget all that was learnt."""
        self._placements[:] = self._settings.tau0
        self._modes[:] = self._settings.tau0 * self._mode_appeal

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
        mode_floors = highest * min(1, stray_odds) * self._mode_appeal
        np.maximum(self._placements, placement_floor, out=self._placements)
        np.maximum(self._modes, mode_floors, out=self._modes)

    def trails(self) -> Trails:
        """A copy of the trails, to the power alpha."""
        alpha = self._settings.alpha
        if alpha == 0:
            return Trails(self._mode_appeal, np.ones_like(self._placements))
        if alpha == 1:
            return Trails(self._modes.copy(), self._placements.copy())
        return Trails(_to_power(self._modes, alpha), _to_power(self._placements, alpha))


def _to_power(trails: Floats, alpha: float) -> Floats:
    """Scaled so that a high power neither overflows nor leaves a job without a choice."""
    weights: Floats = np.maximum((trails / trails.max()) ** alpha, LEAST_APPEAL)
    return weights
