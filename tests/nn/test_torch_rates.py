"""The rate formula in torch."""

import gymnasium
import numpy as np
import pytest
import torch

from noma_agents.nn import rates
from noma_gym import InputError


@pytest.mark.parametrize("seed", range(6))
def test_rates_are_those_of_the_step(seed):
    generator = np.random.default_rng(seed)
    gains = 10 ** generator.uniform(-16, -7, (50, 5, 4))
    gains[generator.random(gains.shape) < 0.2] = 0
    gains[:, 3] = gains[:, 1]  # a tie in the order of decoding
    keywords = {"n_users": 5, "max_multiplexed": 1 + seed % 5, "power_control": "agent"}
    envs = gymnasium.make_vec("NomaWSR-v0", 200, channels=gains, channel_unit="linear", **keywords)
    envs.reset(seed=seed)
    gain = torch.tensor(np.array([problem.gain for problem in envs.problems]))
    actions = generator.uniform(-1, 1, (200, 5, 4))
    actions[:, :, 2] = -1  # an unused subcarrier
    info = envs.step(actions.reshape(200, -1))[4]
    found = rates(torch.tensor(info["power"]), envs.settings.noise_power / gain)
    assert (gain == 0).any() and not found[:, :, 2].any()
    np.testing.assert_allclose(
        found.sum(2) * envs.settings.subcarrier_bandwidth, info["rate"], rtol=1e-9, atol=1e-6
    )


def test_gradients_are_right_with_zero_gains_and_unused_subcarriers():
    torch.manual_seed(0)
    power, noise = torch.rand(2, 2, 4, 3, dtype=torch.float64) + 0.1
    is_sent = torch.ones_like(power)
    is_sent[:, :, 0], is_sent[0, 1] = 0, 0
    no_path = torch.zeros_like(noise)
    no_path[0, 2], no_path[1, :, 1] = torch.inf, torch.inf
    inputs = power.requires_grad_(), noise.requires_grad_()
    assert torch.autograd.gradcheck(lambda power, noise: rates(power * is_sent, noise + no_path), inputs)


def test_an_unused_subcarrier_has_the_gradient_of_a_first_watt():
    power, noise = torch.zeros(1, 3, 1, requires_grad=True), torch.tensor([[[0.5], [torch.inf], [2.0]]])
    rates(power, noise).sum().backward()
    torch.testing.assert_close(power.grad, 1 / noise / np.log(2))


def test_bad_input_is_refused():
    with pytest.raises(InputError, match=r"\(1, 2, 3\).*\(1, 3, 2\)"):
        rates(torch.ones(1, 2, 3), torch.ones(1, 3, 2))
    with pytest.raises(InputError, match="not in dB"):
        rates(torch.ones(1, 2, 3), torch.full((1, 2, 3), -30.0))
