"""Running in the caller's process, for an objective that is a function and may not be picklable."""

import threading

from ...models import Request
from .execution import Execution
from .messages import Report
from .runs import Completion
from .worker import POLL_SECONDS, WorkOrder


class InlineExecution(Execution):
    """A run on the calling thread. It can be asked to stop, but nothing can end it by force."""

    def __init__(self, order: WorkOrder) -> None:
        super().__init__()
        self._order = order
        self._setup_seconds = 0.0
        self._over = threading.Event()

    def perform(self) -> Completion:
        """Do the run."""
        threading.Thread(target=self._relay_supervisor, daemon=True).start()
        try:
            done = self.execute(self._order.work, self._order.case)
        finally:
            self._over.set()
        return self._order.completion(done, self._setup_seconds)

    def await_request(self, prepare_seconds: float) -> Request:
        """Get the request from the supervisor."""
        self._setup_seconds = prepare_seconds
        return self._order.supervisor.begin(self._order.request, prepare_seconds)

    def report(self, report: Report) -> None:
        """Have the report rescored on this thread, so that the function never runs on two."""
        self._order.receive([report])

    def _relay_supervisor(self) -> None:
        """Pass on stop requests and schedules until the run is over."""
        supervisor = self._order.supervisor
        while not self._over.wait(POLL_SECONDS):
            supervisor.poll()
            if supervisor.incumbent is not None:
                self.offer(supervisor.incumbent)
            if supervisor.ending:
                self.stop()
