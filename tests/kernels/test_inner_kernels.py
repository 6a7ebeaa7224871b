"""An inner kernel counts no references, so an array that it returned could be freed while in use."""

import numpy as np
import pytest

from noma_gym import InputError
from noma_gym.kernels import inner_kernel, kernel


@inner_kernel
def itself(values):
    return values


@inner_kernel
def with_its_size(values):
    return values.size, values


@kernel
def through_a_kernel(size):
    return itself(np.ones(size)), np.full(size, 7.0)


@pytest.mark.parametrize(
    ("function", "argument"), [(itself, np.ones(3)), (with_its_size, np.ones(3)), (through_a_kernel, 3)]
)
def test_it_may_not_return_an_array(function, argument):
    with pytest.raises(InputError, match="returns an array, which an inner kernel may not"):
        function(argument)


def test_it_may_return_a_number():
    assert itself(2.5) == 2.5
