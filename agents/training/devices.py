"""The device on which a network learns. Only the CPU is tested."""

import torch

from noma_gym import InputError

from ..utils.spelling import argument


def named_device(name: str, policy: str) -> str:
    """Check that torch knows the device and the policy can use it. It need not exist on this machine."""
    try:
        kind = "auto" if name == "auto" else torch.device(str(name)).type
    except RuntimeError:
        raise InputError(f"device={name!r} names no device. Pass cpu, auto, cuda, cuda:1 or mps.") from None
    if policy == "set" and kind not in ("cpu", "auto"):
        raise InputError(
            f"The set policy runs compiled code on the CPU, so it cannot use device={name!r}. "
            f"Leave out {argument('device')}, or pass {argument('policy', 'mlp')}."
        )
    return "cpu" if policy == "set" else name


def available_device(name: str, policy: str) -> str:
    """Check that the device exists, since Stable-Baselines3 would silently fall back to the CPU."""
    name = named_device(name, policy)
    try:
        torch.ones(1, device="cpu" if name == "auto" else name).item()
    except (AssertionError, ImportError, RuntimeError) as error:
        raise InputError(
            f"device={name!r} is not available here ({str(error).splitlines()[0][:120]}). "
            "Pass cpu, or install a build of torch for that device."
        ) from None
    return name
