"""Looks up what an environment's id stands for in Gymnasium's registry."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium
from gymnasium.envs.registration import EnvSpec

from noma_gym import InputError, checks
from noma_gym.envs import NomaEnv
from noma_gym.registration import ENTRY_POINT
from noma_gym.utils.class_names import Named, resolve
from noma_gym.wrappers import DictObservation, ScoreAction, SequentialAction

from ..utils.importing import look_in_current_folder, users_module

Wrapper = Callable[..., gymnasium.Env[Any, Any]]

# Our own wrappers only give a slot another shape, so agents that need none of them run without.
VIEWS: dict[str, Wrapper] = {"score": ScoreAction, "sequential": SequentialAction, "named": DictObservation}


class Registration(NamedTuple):
    """An id's spec and wrappers. It holds classes instead of their names, so a worker needs no registry."""

    spec: EnvSpec  # without wrappers
    wrappers: list[tuple[Wrapper, dict[str, Any]]]
    views: list[str]  # keys of `VIEWS`, which the id puts around `wrappers`


def registration_of(env: str) -> Registration:
    """Look up an id such as "NomaWSR-v0", or "module:Id" after importing that module."""
    if not isinstance(env, str):
        raise InputError(
            f"env={env!r} is no id. Pass a name such as 'NomaWSR-v0', and keywords apart from it."
        )
    module, _, name = env.rpartition(":")
    look_in_current_folder()
    if module:
        users_module(env)
    spec = gymnasium.registry.get(name)
    if spec is None or str(spec.entry_point).startswith("gymnasium."):
        checks.choice(
            "env", name, [key for key, each in gymnasium.registry.items() if each.entry_point == ENTRY_POINT]
        )
    assert spec is not None
    for each in spec.additional_wrappers:
        if each.kwargs is None:
            raise InputError(
                f"The wrapper {each.name} of {env} does not record its arguments, so it cannot be made "
                "again. Let it inherit from gymnasium.utils.RecordConstructorArgs."
            )
    wrappers = [(resolve(each.entry_point), each.kwargs or {}) for each in spec.additional_wrappers]
    names, views = {wrapper: name for name, wrapper in VIEWS.items()}, []
    while wrappers and wrappers[-1][0] in names:
        views.append(names[wrappers.pop()[0]])
    entry_point = ENTRY_POINT if resolve(spec.entry_point) is NomaEnv else resolve(spec.entry_point)
    kwargs = spec.kwargs | ({"task": Named(resolve(spec.kwargs["task"]))} if "task" in spec.kwargs else {})
    bare = dataclasses.replace(spec, entry_point=entry_point, kwargs=kwargs, additional_wrappers=())
    return Registration(bare, wrappers, views[::-1])
