"""The downlink's rate formula in torch, for training by gradient."""

import math

import torch
from torch import Tensor

from noma_gym import InputError


def rates(power: Tensor, noise_over_gain: Tensor) -> Tensor:
    """Return each user's rate (batch, K, N) on each subcarrier in bit/s/Hz, with gradients.

    This is the perfect downlink of the step. A user cancels the signals of all weaker users, and treats the
    stronger users' signals as noise. Multiply by a subcarrier's width and sum over N to get `info["rate"]`.
    No budget and no limit of M users is enforced.

    Args:
        power: The powers (batch, K, N) in W, none of them negative. Any leading axes will do.
        noise_over_gain: The noise power over the linear gain, in W and of the same shape. It is infinite
            where the gain is 0, and the rate and its gradients are then 0.

    Raises:
        InputError: The two shapes differ, or a value is out of its range.
    """
    power, noise_over_gain = torch.as_tensor(power), torch.as_tensor(noise_over_gain)
    if power.ndim < 2 or power.shape != noise_over_gain.shape:
        raise InputError(
            f"power has the shape {tuple(power.shape)}, and noise_over_gain {tuple(noise_over_gain.shape)}. "
            "Pass both as (batch, K, N)."
        )
    if (power < 0).any() or (noise_over_gain <= 0).any():
        raise InputError(
            f"power goes down to {power.min():g} W, and noise_over_gain to {noise_over_gain.min():g} W. "
            "Pass powers of at least 0 and noises over 0, both linear and not in dB."
        )
    order = noise_over_gain.argsort(dim=-2, descending=True, stable=True).flip(-2)  # the strongest first
    sent, noise = power.gather(-2, order), noise_over_gain.gather(-2, order)
    of_stronger = torch.nn.functional.pad(sent[..., :-1, :], (0, 0, 1, 0)).cumsum(-2)
    nats = torch.log1p(sent / (of_stronger + noise))
    return torch.empty_like(nats).scatter(-2, order, nats) / math.log(2)
