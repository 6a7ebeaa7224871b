"""What is timed. Actions and problems are drawn beforehand; resets are part of the work."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from noma_agents import make_agent
from noma_gym import Problem

from .timing import Work

WSR = "noma_gym:NomaWSR-v0"


def single_steps(env_id: str = WSR, steps: int = 100, **keywords: Any) -> Work:
    env = gymnasium.make(env_id, **keywords)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return Work(run, steps)


def cartpole_steps() -> Work:
    return single_steps("CartPole-v1", 500)


def vector_steps(num_envs: int, env_id: str = WSR) -> Work:
    """One episode. The step that only resets is timed, but is not counted."""
    envs: Any = gymnasium.make_vec(env_id, num_envs)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(envs.settings.n_users + 1, size=(4, *envs.action_space.shape))
    slots = envs.settings.episode_slots

    def run() -> None:
        for slot in range(slots + 1):
            envs.step(actions[slot % len(actions)])

    return Work(run, slots * num_envs)


def decisions(agent: str, env_id: str = WSR, batch: int | None = None, **keywords: Any) -> Work:
    """`predict` for a batch, or for one observation alone, five slots into an episode."""
    envs: Any = gymnasium.make_vec(env_id, batch or 1, **keywords)
    deciding, (observations, _) = make_agent(agent, envs), envs.reset(seed=0)
    for _ in range(5):
        observations = envs.step(deciding.predict(observations, None, True)[0])[0]
    shown = observations if batch else observations[0]
    return Work(lambda: deciding.predict(shown, None, True), batch or 1)


def decisions_with_memory(agent: object, env_id: str = WSR, **keywords: Any) -> Work:
    """`predict` for one observation, with the state that a dozen slots have left."""
    env = gymnasium.make(env_id, **keywords)
    deciding, (observation, _), state = make_agent(agent, env), env.reset(seed=0), None
    for _ in range(12):
        action, state = deciding.predict(observation, state)
        observation = env.step(action)[0]
    return Work(lambda: deciding.predict(observation, state), 1)


def problems(count: int, env_id: str = WSR, **keywords: Any) -> list[Problem]:
    envs: Any = gymnasium.make_vec(env_id, count, **keywords)
    envs.reset(seed=0)
    return list(envs.problems)


def solves(solver: Callable[[Problem], object], instances: list[Problem]) -> Work:
    def run() -> None:
        for problem in instances:
            solver(problem)

    return Work(run, len(instances))
