"""How an agent is asked for its actions, so that its score does not depend on the size of the batch.

The measure is a plain loop, in which one agent plays the episodes in the order of their seeds. The package's
own agents are known to play a batch alike. A user's code is called exactly as that loop would call it, until
it has shown that it remembers nothing and that a batch changes nothing.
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

from ...agent import Agent, Predictor
from ...utils.torch_modules import evaluation_mode, is_torch_module
from ..source import copy_of_agent, holds_no_memory
from .refusals import mark_as_refusal, refusal_errors

Predict = Callable[[Any, Any, Any], tuple[Any, Any]]  # observations, state and starts, to actions and state


def reads_true_state(agent: Any) -> bool:
    return bool(getattr(agent, "reads_true_state", False))


def runs_users_code(agent: Any) -> bool:
    return not isinstance(agent, Agent) or agent.runs_users_code


def caller_for(agent: Predictor) -> "Caller":
    """What calls `agent` from its first episode on."""
    return LoopCaller(agent) if runs_users_code(agent) else BatchCaller(agent)


class Caller(ABC):
    """Passes an agent's `predict` the keywords that it takes, and hides the true state from it."""

    needs_trial: bool  # true if the agent gets one episode at a time, unless `may_batch` allows more

    def __init__(self, agent: Any) -> None:
        self.agent = agent
        parameters = inspect.signature(agent.predict).parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        names = ("state", "episode_start", "deterministic")
        self._taken = [name for name in names if takes_any or name in parameters]
        self._undeclared = (
            f"{type(agent).__name__} reads the problem of an environment that is not the one being played. "
            "To be given that one, set reads_true_state = True on the agent; its row is then marked."
        )

    @abstractmethod
    def begin(self, envs: Any, observations: Any) -> Predict:
        """The function that plays `envs`, which have just been reset to these `observations`."""

    def may_batch(self) -> bool:
        """Whether the agent takes batches, and is still as it was before its first call."""
        return True

    def _show(self, envs: Any) -> None:
        if getattr(self.agent, "reads_batches", False):
            self.agent.env = envs

    def _predict(self, observations: Any, state: Any, starts: Any) -> tuple[Any, Any]:
        offered = {"state": state, "episode_start": starts, "deterministic": True}
        hidden = contextlib.nullcontext() if reads_true_state(self.agent) else hidden_state(self._undeclared)
        with hidden, evaluation_mode(self.agent) if is_torch_module(self.agent) else contextlib.nullcontext():
            try:
                answer = self.agent.predict(observations, **{name: offered[name] for name in self._taken})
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
    """For the package's own agents. One untimed call before each batch compiles their kernels."""

    needs_trial = False

    def begin(self, envs: Any, observations: Any) -> Predict:
        self._show(envs)
        count = envs.num_envs if getattr(self.agent, "reads_batches", False) else 1  # it sees all of `envs`
        self._predict(_first_rows(observations, count), None, np.ones(count, bool))
        return self._predict


class LoopCaller(Caller):
    """For a user's code, which gets no call that a plain loop would not make.

    The very first call is not timed, since it may compile: it is made ahead, and its answer is kept.
    """

    needs_trial = True

    def __init__(self, agent: Any) -> None:
        super().__init__(agent)
        decides_batches = isinstance(agent, Agent) and type(agent).predict is Agent.predict
        self._batched: bool | None = getattr(agent, "batched", decides_batches or None)
        self._digest = None if self._batched is False else _digest(agent)
        self._called = False

    def begin(self, envs: Any, observations: Any) -> Predict:
        self._show(envs)

        def predict(observations: Any, state: Any, starts: Any) -> tuple[Any, Any]:
            if kept:
                return kept.pop()
            return (self._predict if self._batched else single)(observations, state, starts)

        def single(observations: Any, state: Any, starts: Any) -> tuple[Any, Any]:
            action, state = self._predict(next(iterate(envs.observation_space, observations)), state, starts)
            return np.asarray(action.detach() if hasattr(action, "detach") else action)[None], state

        kept: list[tuple[Any, Any]] = []
        if not self._called:
            self._called, starts = True, np.ones(envs.num_envs, bool)
            unknown = self._batched is None
            first = self._first_answer(envs, observations, single) if unknown else None
            kept.append(first or predict(observations, None, starts))
        return predict

    def may_batch(self) -> bool:
        return bool(self._batched) and self._digest is not None and self._digest == _digest(self.agent)

    def _first_answer(self, envs: Any, observations: Any, single: Predict) -> tuple[Any, Any]:
        """Offer one observation. If the agent cannot answer that, a copy from before gets a batch of one."""
        agent, spare, starts = self.agent, copy_of_agent(self.agent), np.ones(1, bool)
        try:
            answer = single(_first_rows(observations, 1), None, starts)
            if answer[0].shape == envs.action_space.shape:
                self._batched = False
                return answer
            failure = None
        except Exception as error:
            failure = error
        if self._digest is None or self._digest != _digest(agent):
            self.agent, self._digest = spare, _digest(spare)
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
    """Leaves out the parts in which an agent remembers nothing."""

    def persistent_id(self, thing: Any) -> str | None:
        return "left out" if holds_no_memory(thing) else None


def _digest(agent: Any) -> bytes | None:
    """A digest of what an agent and its class hold, closures included; None if it cannot be pickled."""
    digest = hashlib.sha256()
    values = (each for kind in type(agent).__mro__ for name, each in vars(kind).items() if name[:2] != "__")
    shared = [each for each in values if isinstance(each, np.ndarray | list | dict | int | float)]
    try:
        _MemoryPickler(types.SimpleNamespace(write=digest.update)).dump((agent, shared))
    except Exception:  # whatever it holds may raise anything
        return None
    return digest.digest()
