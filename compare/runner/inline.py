"""Running a job in this process, for a case whose objective is a user's function and may not survive pickling."""

import threading
from collections.abc import Callable

from ...models import Monitor, Result
from .execution import Event, execute
from .verifier import Job, Ledger
from .worker import POLL_SECONDS, StopSignal, book


def run_inline(job: Job, stop: StopSignal, watch: Callable[[Ledger], None]) -> Result:
    ledger, results, done = Ledger(job), [], threading.Event()

    if stop.ending:
        return ledger.close(0.0, stop.ending)

    def emit(event: Event) -> None:
        if event.kind == "started":
            ledger.setup_seconds = event.seconds
        if result := book(event, ledger, stop.ending or "finished"):
            results.append(result)
        watch(ledger)

    def relay_stop(monitor: Monitor) -> None:
        while not done.wait(POLL_SECONDS):
            if stop.ending:
                monitor.stop()

    try:
        execute(
            job,
            emit,
            lambda monitor: threading.Thread(
                target=relay_stop, args=(monitor,), daemon=True
            ).start(),
        )
    finally:
        done.set()
    return results[0]
