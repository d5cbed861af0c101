"""Compiled blocks do what their Python bodies say."""

from dataclasses import dataclass

import numpy as np
import pytest

from ppmso.aco.blocks import (
    WIDTH,
    at_least,
    at_most,
    between,
    counting,
    filled,
    least,
    load,
    store,
    total,
)
from ppmso.aco.bundle import Bundle
from ppmso.aco.structs import padded_zeros
from ppmso.models.jit import kernel

pytestmark = pytest.mark.slow

LENGTH = 2 * WIDTH + 3


@dataclass(frozen=True)
class Numbers(Bundle):
    values: np.ndarray


def every_operation(numbers, first, start, stop):
    block = load(numbers.values, first) * 3.0 - between(start, stop, 7.5) + 2.0
    block += at_most(counting(start), 2.0) * abs(block)
    block -= at_least(block - 1.0, 4.0) + filled(0.25)
    store(numbers.values, first, block)
    return total(block), least(block)


compiled = kernel(every_operation)


def new_numbers():
    values = padded_zeros(LENGTH)
    values[:] = np.random.default_rng(1).integers(-50, 50, LENGTH)
    return Numbers(values)


@pytest.mark.parametrize("first", [0, 5, LENGTH - 2])
@pytest.mark.parametrize(("start", "stop"), [(0, 3), (-400, 2), (6, 400), (4, 4), (9, 12)])
def test_a_compiled_block_is_the_python_one(first, start, stop):
    expected, found = new_numbers(), new_numbers()
    assert compiled(found, first, start, stop) == every_operation(expected, first, start, stop)
    assert found.values.tolist() == expected.values.tolist()
    assert found.values.tolist() != new_numbers().values.tolist()
