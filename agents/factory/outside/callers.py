"""Calls an agent for its actions in such a way that its score does not depend on the batch size.

The reference is a plain loop, in which one agent runs the episodes in the order of their seeds. The package's
own agents are known to give the same actions in a batch. A user's code is called exactly as that loop would
call it, until it has shown that it has no memory and that batching changes nothing.
"""

import contextlib
import hashlib
import inspect
import types
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np
from gymnasium.vector.utils import iterate

from noma_gym import InputError
from noma_gym.envs.simulation import hidden_state
from noma_gym.utils.types import Bools

from ...agent import Agent, Predictor
from ...utils.torch_modules import evaluation_mode, is_torch_module
from ..source import copy_of_agent, holds_no_memory
from .refusals import mark_as_refusal, refusal_errors

Predict = Callable[[Any, Any, Any], tuple[Any, Any]]  # (observations, state, starts) -> (actions, state)


def reads_true_state(agent: object) -> bool:
    return bool(getattr(agent, "reads_true_state", False))


def runs_users_code(agent: object) -> bool:
    return not isinstance(agent, Agent) or agent.runs_users_code


def accepted_keywords(agent: Predictor) -> list[str]:
    """Name those keywords of Stable-Baselines3's `predict` that this agent's `predict` takes."""
    parameters = inspect.signature(agent.predict).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return [name for name in ("state", "episode_start", "deterministic") if takes_any or name in parameters]


def caller_for(agent: Predictor) -> "Caller":
    """Return the `Caller` that suits `agent`. Use it from the agent's first episode on."""
    return LoopCaller(agent) if runs_users_code(agent) else BatchCaller(agent)


class Caller(ABC):
    """Calls an agent's `predict` with the keywords that it takes, and hides the true state from it."""

    needs_trial: bool  # true if the agent gets one episode at a time, unless `may_batch` allows more

    def __init__(self, agent: Any) -> None:
        self.agent = agent
        self._accepted_keywords = accepted_keywords(agent)
        self._true_state_error = (
            f"{type(agent).__name__} reads the problem of an environment that is not the one being run. "
            "To be given that one, set reads_true_state = True on the agent; its row is then marked."
        )

    @abstractmethod
    def begin(self, envs: Any, observations: Any) -> Predict:
        """Return the function that predicts for `envs`, which were just reset to these `observations`."""

    def may_batch(self) -> bool:
        """Tell whether the agent takes batches and is unchanged since before its first call."""
        return True

    def _attach_env(self, envs: Any) -> None:
        if getattr(self.agent, "reads_batches", False):
            self.agent.env = envs

    def _predict(self, observations: Any, state: Any, starts: Bools) -> tuple[Any, Any]:
        offered = {"state": state, "episode_start": starts, "deterministic": True}
        hidden = (
            contextlib.nullcontext() if reads_true_state(self.agent) else hidden_state(self._true_state_error)
        )
        with hidden, evaluation_mode(self.agent) if is_torch_module(self.agent) else contextlib.nullcontext():
            try:
                answer = self.agent.predict(
                    observations, **{name: offered[name] for name in self._accepted_keywords}
                )
            except refusal_errors(runs_users_code(self.agent)) as error:
                mark_as_refusal(error)
                raise
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise InputError(
                f"{type(self.agent).__name__}.predict returned no pair. Return (actions, None), or pass "
                "as_agent(it), which also takes a predict that returns only the action."
            )
        return answer


class BatchCaller(Caller):
    """Calls the package's own agents. One untimed call before each batch compiles their kernels."""

    needs_trial = False

    def begin(self, envs: Any, observations: Any) -> Predict:
        self._attach_env(envs)
        count = envs.num_envs if getattr(self.agent, "reads_batches", False) else 1  # it sees all of `envs`
        self._predict(_first_rows(observations, count), None, np.ones(count, bool))
        return self._predict


class LoopCaller(Caller):
    """Calls a user's code, and makes no call that a plain loop would not make.

    The very first call is not timed, since it may compile. It is made ahead, and its answer is used later.
    """

    needs_trial = True

    def __init__(self, agent: object) -> None:
        super().__init__(agent)
        decides_batches = isinstance(agent, Agent) and type(agent).predict is Agent.predict
        self._batched: bool | None = getattr(agent, "batched", decides_batches or None)
        self._digest = None if self._batched is False else _digest(agent)
        self._called = False

    def begin(self, envs: Any, observations: Any) -> Predict:
        self._attach_env(envs)

        def predict(observations: Any, state: Any, starts: Bools) -> tuple[Any, Any]:
            if pending:
                return pending.pop()
            return (self._predict if self._batched else single)(observations, state, starts)

        def single(observations: Any, state: Any, starts: Bools) -> tuple[Any, Any]:
            action, state = self._predict(next(iterate(envs.observation_space, observations)), state, starts)
            return np.asarray(action.detach() if hasattr(action, "detach") else action)[None], state

        pending: list[tuple[Any, Any]] = []
        if not self._called:
            self._called, starts = True, np.ones(envs.num_envs, bool)
            unknown = self._batched is None
            first = self._first_answer(envs, observations, single) if unknown else None
            pending.append(first or predict(observations, None, starts))
        return predict

    def may_batch(self) -> bool:
        return bool(self._batched) and self._digest is not None and self._digest == _digest(self.agent)

    def _first_answer(self, envs: Any, observations: Any, single: Predict) -> tuple[Any, Any]:
        """Try one observation. If that fails, give a batch of one to a copy of the agent from before."""
        agent, backup, starts = self.agent, copy_of_agent(self.agent), np.ones(1, bool)
        try:
            answer = single(_first_rows(observations, 1), None, starts)
            if answer[0].shape == envs.action_space.shape:
                self._batched = False
                return answer
            failure = None
        except Exception as error:
            failure = error
        if self._digest is None or self._digest != _digest(agent):
            self.agent, self._digest = backup, _digest(backup)
        try:
            answer = self._predict(observations, None, starts)
        except Exception as error:
            if failure is None:
                self._batched = False
                return answer  # the first one, whose shape the environment will refuse
            if repr(error) != repr(failure):
                failure.add_note(f"That was for one observation. For a batch of one, it raised {error!r}.")
            raise failure from None  # it fails either way, and a plain loop would have met this one
        self._batched = np.ndim(answer[0]) > len(envs.single_action_space.shape)
        if not self._batched and failure is not None:
            raise failure
        return answer if self._batched else (np.asarray(answer[0])[None], answer[1])


def _first_rows(observations: Any, count: int) -> Any:
    if isinstance(observations, dict):
        return {name: each[:count].copy() for name, each in observations.items()}
    return observations[:count].copy()


class _MemoryPickler(cloudpickle.Pickler):
    """A pickler that skips the objects in which an agent cannot keep a memory."""

    def persistent_id(self, thing: object) -> str | None:
        return "left out" if holds_no_memory(thing) else None


def _digest(agent: object) -> bytes | None:
    """Hash the state of an agent and its class, closures included. Return None if it cannot be pickled."""
    digest = hashlib.sha256()
    values = (each for kind in type(agent).__mro__ for name, each in vars(kind).items() if name[:2] != "__")
    shared = [each for each in values if isinstance(each, np.ndarray | list | dict | int | float)]
    try:
        _MemoryPickler(types.SimpleNamespace(write=digest.update)).dump((agent, shared))
    except Exception:  # whatever it holds may raise anything
        return None
    return digest.digest()
