"""Everything that defines a training run, and the defaults for each task and algorithm."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from noma_gym import checks, limits
from noma_gym.tasks import Task

from ..scenario import Scenario
from ..seeds import EVALUATION_END
from ..storage import damaged

# Each algorithm, with the wrapper that it needs.
ALGORITHMS = {"ppo": None, "a2c": None, "sac": "score", "dqn": "sequential", "maskable-ppo": "sequential"}
POLICIES = ("set", "mlp")


@dataclass(frozen=True)
class Recipe:
    """Hyperparameters. An algorithm ignores those that it does not have."""

    n_envs: int = 128
    group: int = 4  # this many environments play the same episode, and are each other's baseline
    n_steps: int = 20  # of each environment between updates
    batch_size: int = 128
    n_epochs: int = 1
    learning_rate: float = 3e-3  # at the start; it falls linearly to nearly zero
    gamma: float = 0.0
    gae_lambda: float = 0.8
    ent_coef: float = 0.0
    reward_scale: float = 1.0
    width: int = 32
    layers: int = 3
    in_turn: bool = False
    validation_episodes: int = 100
    threads: int = 1  # of torch; a run repeats exactly only with the same number

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("n_envs", "group", "n_steps", "n_epochs", "validation_episodes"):
            values[name] = checks.whole(name, values[name], 1, limits.MAX_ENVS)
        for name, highest in ("width", 4_096), ("layers", 64), ("threads", 1_024):
            values[name] = checks.whole(name, values[name], 1, highest)
        values["batch_size"] = checks.whole("batch_size", self.batch_size, 2, limits.MAX_ENVS)
        for name in ("learning_rate", "gamma", "gae_lambda", "ent_coef"):
            values[name] = checks.number(name, values[name], 0.0, 1.0)
        values["reward_scale"] = checks.number("reward_scale", self.reward_scale, 0.0, above=True)
        if not isinstance(self.in_turn, bool):
            raise ValueError(f"in_turn={self.in_turn!r} is not allowed. Pass True or False.")
        if self.n_envs % self.group:
            raise ValueError(
                f"n_envs={self.n_envs} does not split into groups. Pass a multiple of group={self.group}."
            )


@dataclass(frozen=True)
class RunConfig:
    env: str
    keywords: dict[str, Any]
    eval_keywords: dict[str, Any]  # replace `keywords` in the closing comparison
    algo: str
    policy: str
    timesteps: int
    seed: int
    recipe: Recipe
    eval_episodes: int | None = None  # of the closing comparison: 0 for none, and None for the usual number

    def __post_init__(self) -> None:
        checks.choice("algo", self.algo, ALGORITHMS)
        checks.choice("policy", self.policy, POLICIES)
        checks.whole("timesteps", self.timesteps, 1, 2**60)
        checks.whole("seed", self.seed, 0, EVALUATION_END - 1)
        checks.whole("eval_episodes", self.eval_episodes or 0, 0, limits.MAX_EPISODES)
        if not (
            isinstance(self.env, str)
            and isinstance(self.keywords, dict)
            and isinstance(self.eval_keywords, dict)
        ):
            raise ValueError("env must be an id, and keywords a dictionary.")
        if self.policy == "set" and self.wrapper:
            raise ValueError(f"The set policy serves ppo and a2c, not {self.algo}. Pass --policy mlp.")

    @property
    def wrapper(self) -> str | None:
        return ALGORITHMS[self.algo]

    @property
    def scenario(self) -> Scenario:
        return Scenario(self.env, self.keywords)

    @property
    def eval_scenario(self) -> Scenario:
        return self.scenario.with_keywords(**self.eval_keywords)

    @classmethod
    def with_defaults(
        cls,
        scenario: Scenario,
        algo: str = "ppo",
        policy: str | None = None,
        timesteps: int | None = None,
        seed: int = 0,
        hyper: dict[str, Any] | None = None,
        eval_keywords: dict[str, Any] | None = None,
    ) -> Self:
        """A run in which whatever is not given takes the tuned default."""
        task = scenario.make().task
        policy = policy or ("mlp" if ALGORITHMS[checks.choice("algo", algo, ALGORITHMS)] else "set")
        chosen = _defaults(task, algo, policy)
        steps = chosen.pop("timesteps")
        for name, value in (hyper or {}).items():
            chosen[checks.choice("hyper", name, [field.name for field in dataclasses.fields(Recipe)])] = value
        steps = steps if timesteps is None else timesteps
        config = cls(
            scenario.env, scenario.keywords, eval_keywords or {}, algo, policy, steps, seed, Recipe(**chosen)
        )
        recipe, pairs = config.recipe, task.settings.n_users * task.settings.n_subcarriers
        per_pass = (
            max(recipe.n_envs, recipe.batch_size) * recipe.width * recipe.layers * 24
            if policy == "set"
            else 0
        )
        limits.check_memory(
            pairs * (per_pass + 24 * recipe.n_envs * recipe.n_steps),
            f"Training with n_envs={recipe.n_envs}, n_steps={recipe.n_steps} "
            f"and batch_size={recipe.batch_size}",
            "Lower them with --hyper, or train a set policy on a smaller cell: it runs at any size.",
        )
        return config

    @classmethod
    def from_stored(cls, content: dict[str, Any], path: Path) -> Self:
        try:
            return cls(**content["config"] | {"recipe": Recipe(**content["config"]["recipe"])})
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(path, error) from None


def _defaults(task: Task, algo: str, policy: str) -> dict[str, Any]:
    """Tuned on validation seeds. A task of one's own gets the defaults of the kind that it resembles."""
    chosen: dict[str, Any]
    if task.myopic:
        chosen = {
            "timesteps": 400_000,
            "n_envs": 256,
            "n_steps": 4,
            "learning_rate": 1e-2,
            "reward_scale": 0.1,
        }
    elif task.terminates:
        chosen = {"timesteps": 2_000_000, "gamma": 0.85, "gae_lambda": 1.0, "learning_rate": 6e-3}
        chosen |= {"reward_scale": 3.0}
    else:
        chosen = {"timesteps": 1_280_000, "gamma": 0.9, "gae_lambda": 0.6, "learning_rate": 8e-3}
        chosen |= {"n_steps": 10, "width": 48, "validation_episodes": 50}
    if not task.myopic:
        chosen |= {"in_turn": True, "group": 8, "ent_coef": 0.003}
    if policy == "mlp":
        chosen |= {"timesteps": 2_000_000, "learning_rate": 2e-3, "n_epochs": 2, "batch_size": 512}
    if algo == "a2c":
        chosen |= {"n_envs": 64, "n_steps": 4, "timesteps": 400_000}
    if ALGORITHMS[algo]:
        chosen |= {"n_envs": 16, "group": 1, "learning_rate": 1e-3}
    if algo == "sac":
        chosen |= {"timesteps": 60_000, "n_steps": 1}
    if ALGORITHMS[algo] == "sequential":  # a step is one place, so a slot is many steps long
        places = task.settings.n_subcarriers * task.settings.max_multiplexed
        gamma = min(math.pow(max(chosen.get("gamma", 0.0), 0.4), 1 / places), 0.999)
        chosen |= {"timesteps": 500_000, "gamma": gamma, "n_steps": 1}
    if algo == "maskable-ppo":
        chosen |= {"n_steps": 200, "batch_size": 400, "n_epochs": 4, "group": 4, "gae_lambda": 1.0}
    pairs = task.settings.n_users * task.settings.n_subcarriers
    if pairs > 1_000 and not ALGORITHMS[algo]:  # keep a large cell's batches in memory
        rows = max(8, 2 ** int(math.log2(256_000 / pairs)))
        chosen |= {"n_envs": min(rows, chosen.get("n_envs", rows)), "batch_size": rows}
    return chosen
