"""Fixtures for the tests of the runner."""

import pytest

from ppmso.compare.runner.pool import InlineExecution, WorkerPool


@pytest.fixture
def on_threads(monkeypatch):
    """Run solvers on threads of this process: quick, and they can share events with the test."""
    monkeypatch.setattr(
        WorkerPool, "_perform_in_worker", lambda _, order: InlineExecution(order).perform()
    )
