"""A learning curve for a Stable-Baselines3 model that its user trains."""

from collections.abc import Mapping

from stable_baselines3.common.callbacks import BaseCallback

from noma_gym import InputError, checks
from noma_gym.utils.limits import MAX_EPISODES

from ..evaluation.run.episodes import run_episodes
from ..factory import make_agent
from ..scenario.scenario import Scenario
from ..utils.seeds import VALIDATION_START
from .folder import Log
from .hyper import Recipe


class LearningCurve(BaseCallback):
    """A callback that scores a Stable-Baselines3 model on the validation episodes while it learns.

    Pass it to `learn` as `callback`, and to `plot_learning` afterwards. Each model needs one of its own.

    Args:
        env: the id of the environment on which the model is scored.
        keywords: that environment's keywords.
        every: the number of training steps between two scores. A score waits for the end of the rollout
            and its update. The start and the end are scored too.
        episodes: the number of validation episodes. Runs that are to share a figure need the same number.

    Attributes:
        log: a dictionary for each validation, with the "timesteps" taken so far and the mean "score".
    """

    def __init__(
        self,
        env: str = "NomaWSR-v0",
        *,
        keywords: Mapping[str, object] | None = None,
        every: int = 10_000,
        episodes: int = Recipe.validation_episodes,
    ) -> None:
        super().__init__()
        self.scenario = Scenario(env, dict(keywords or {}))
        self.every = checks.whole("every", every, 1, unit="training steps")
        self.episodes = checks.whole("episodes", episodes, 1, MAX_EPISODES)
        self.log: Log = []
        self._loaded = self.scenario.loaded()
        self._env = self._loaded.make_single()

    def _on_training_start(self) -> None:
        if self.log and self.model.num_timesteps < self.log[-1]["timesteps"]:
            raise InputError(
                "This LearningCurve already holds a training. Make one for each model, or go on with the "
                "same model by learn(..., reset_num_timesteps=False)."
            )
        self._validate()

    def _on_rollout_start(self) -> None:
        """Validate here, after the last rollout's update, so that the score matches the step count."""
        if self.model.num_timesteps // self.every > self.log[-1]["timesteps"] // self.every:
            self._validate()

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._validate()

    def _validate(self) -> None:
        if not self.log or self.model.num_timesteps > self.log[-1]["timesteps"]:
            agent = make_agent(self.model, self._env)
            scores = run_episodes(self._loaded, agent, VALIDATION_START, self.episodes, self._env).columns[
                "score"
            ]
            self.log.append({"timesteps": self.model.num_timesteps, "score": float(scores.mean())})
