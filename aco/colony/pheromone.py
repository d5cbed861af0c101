"""The colony's memory: a trail for each duration and for each start, kept between bounds as in MMAS."""

from collections.abc import Sequence

import numpy as np

from . import columns as c
from .settings import Settings
from .tables import Floats, Ints, Tables

CUT_APPEAL = 0.05  # of a mode that cuts one period, beside the normal one


class Pheromone:
    def __init__(self, tables: Tables, settings: Settings) -> None:
        self._tables, self._settings = tables, settings
        self._ways, self._starts = np.empty(len(tables.modes)), np.empty(len(tables.allowed))
        cuts = tables.modes[:, c.CUT]
        self._way_appeal = np.where(cuts > 0, CUT_APPEAL / np.maximum(cuts, 1), 1.0)
        self.reset()

    def reset(self) -> None:
        self._starts[:] = self._settings.tau0
        # Cutting starts out unattractive, but a trail of its own can outweigh that.
        self._ways[:] = self._settings.tau0 * self._way_appeal

    def reinforce(self, plans: Sequence[Ints]) -> None:
        """Evaporate, then share one reward among these plans."""
        settings = self._settings
        ceiling = settings.q / (1 - settings.rho)
        self._ways *= settings.rho
        self._starts *= settings.rho
        for plan in plans:
            self._ways[plan[:, c.WAY]] += settings.q / len(plans)
            self._starts[self._tables.modes[plan[:, c.WAY], c.OPTION] + plan[:, c.START]] += (
                settings.q / len(plans)
            )
        # At this floor, a settled colony rebuilds its best plan with a probability of about p_best.
        jobs = len(self._tables.jobs)
        stray = settings.p_best ** (-1 / jobs) - 1
        np.maximum(
            self._starts, ceiling * min(1, stray * jobs / len(self._starts)), out=self._starts
        )
        np.maximum(self._ways, ceiling * min(1, stray) * self._way_appeal, out=self._ways)

    def appeal(self) -> tuple[Floats, Floats]:
        """What the ants weigh: the trails of the modes and of the starts, to the power alpha."""
        alpha = self._settings.alpha
        if alpha == 0:
            return self._way_appeal, np.ones_like(self._starts)
        if alpha == 1:
            return self._ways.copy(), self._starts.copy()
        modes, starts = (
            np.maximum((trail / trail.max()) ** alpha, 1e-30)
            for trail in (self._ways, self._starts)
        )
        return modes, starts
