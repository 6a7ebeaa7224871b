"""Users' own ids and tasks in `train` and `evaluate`, each against a plain loop."""

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec, WrapperSpec
from gymnasium.wrappers import NormalizeObservation, RecordEpisodeStatistics, TransformObservation
from helpers import read_csv, rollout
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from noma_agents import NomaVecEnv, evaluate, load_results, make_agent, train
from noma_agents.utils import seeds
from noma_gym import register_task
from noma_gym.tasks import Metric, WeightedSumRate

pytestmark = pytest.mark.usefixtures("unsaved_figures")

TINY = {"n_users": 3, "n_subcarriers": 2, "episode_slots": 4}
QUICK = {"n_envs": 8, "n_steps": 4, "batch_size": 16, "validation_episodes": 3}


class NoFirstUser(gymnasium.ActionWrapper):
    def action(self, action):
        return np.where(action == 0, 3, action)


class Doubled(gymnasium.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


class Reversed(gymnasium.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        return observation[::-1], *rest


class Halved(gymnasium.ObservationWrapper):
    def observation(self, observation):
        return observation / 2


class RandomCaps(gymnasium.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(
            seed=seed, options={"total_power": 1e-6, "subcarrier_power": [1e-7 * ((seed or 0) % 9), 1]}
        )


class Short(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, _, _, info = self.env.step(action)
        return observation, reward, True, False, info


def register(name, *wrappers, spec=None, **keywords):
    base = gymnasium.spec("NomaWSR-v0")
    specs = tuple(
        WrapperSpec(each.rpartition(":")[2], each if ":" in each else f"{__name__}:{each}", {})
        for each in wrappers
    )
    gymnasium.register(
        name, base.entry_point, kwargs=base.kwargs | TINY | keywords, additional_wrappers=specs, **spec or {}
    )


register("Weak-v0", total_power=0.001)
register("Wrapped-v0", "NoFirstUser", "Doubled")
register("Capped-v0", "RandomCaps")
register("Halved-v0", "Halved")
register("Scored-v0", "noma_gym.wrappers:ScoreAction", "noma_gym.wrappers:DictObservation")
register("Short-v0", "Short")
register("Limited-v0", spec={"max_episode_steps": 2})
gymnasium.register("Built-v0", lambda **keywords: Doubled(gymnasium.make("Weak-v0", **keywords)))
gymnasium.register("Deaf-v0", lambda **keywords: gymnasium.make("Weak-v0"))


def returns(env, agent, first_seed=0):
    return [sum(step[1] for step in rollout(env, first_seed + seed, agent)) for seed in range(3)]


@pytest.mark.parametrize("env_id", ["Weak-v0", "Wrapped-v0", "Capped-v0", "Built-v0"])
def test_an_ids_keywords_and_wrappers_are_honoured(env_id):
    env = gymnasium.make(env_id, noise_dbm_per_hz=-170)
    (row,) = evaluate(["optimal"], env_id, keywords={"noise_dbm_per_hz": -170}, episodes=3).rows
    assert row.columns["return"] == pytest.approx(returns(env, make_agent("optimal", env)), rel=1e-12)


def test_a_sweep_in_dbm_replaces_a_registered_power():
    rows = evaluate(["greedy"], "Weak-v0", sweep={"total_power_dbm": [0, 30]}, episodes=2).rows
    assert rows[0].columns["score"] == pytest.approx(
        evaluate(["greedy"], "Weak-v0", episodes=2).rows[0].columns["score"]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:No baseline can play")
@pytest.mark.parametrize("env_id", ["Weak-v0", "Wrapped-v0", "Halved-v0", "Scored-v0"])
def test_a_run_trains_validates_and_is_evaluated_on_the_same_id(env_id, tmp_path):
    run = train(
        env_id, hyper=QUICK | {"learning_rate": 0}, timesteps=32, eval_episodes=3, out=tmp_path / "run"
    )
    model, env = PPO.load(run / "model.zip"), gymnasium.make(env_id)

    class Deterministic:
        def predict(self, observation, state=None):
            return model.predict(observation, deterministic=True)

    assert model.observation_space == env.observation_space and model.action_space == env.action_space
    per_return = 5e6 / 4 / (2 if env_id == "Wrapped-v0" else 1)
    validated = np.mean(returns(env, Deterministic(), seeds.VALIDATION_START)) * per_return
    assert float(read_csv(run / "progress.csv")[-1]["score"]) == pytest.approx(validated)
    assert load_results(run / "evaluation").rows[-1].columns["return"] == pytest.approx(
        returns(env, Deterministic())
    )
    if env_id == "Halved-v0":
        with pytest.raises(ValueError, match="wrapper is None here but was Halved"):
            make_agent(run, gymnasium.make("Weak-v0"))


def test_what_cannot_be_honoured_is_refused_by_name(workdir):
    for env_id, message in (
        ("Halved-v0", "Halved changes"),
        ("Short-v0", "Short"),
        ("Limited-v0", "max_episode_steps=2"),
    ):
        with pytest.raises(ValueError, match=message):
            evaluate(["optimal"], env_id)
    with pytest.raises(ValueError, match="drops the keyword total_power"):
        evaluate(["optimal"], "Deaf-v0", keywords={"total_power": 3})
    with pytest.raises(ValueError, match="wrapper Halved"):
        train("Halved-v0", policy="set")
    with pytest.raises(ValueError, match="NoFirstUser, Doubled"):
        NomaVecEnv("Wrapped-v0", 2)
    assert NomaVecEnv("Weak-v0", 2).get_attr("total_power") == [0.001] * 2


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (lambda env: TransformObservation(env, lambda each: each / 2, None), "TransformObservation"),
        (lambda env: RecordEpisodeStatistics(NormalizeObservation(env)), "NormalizeObservation"),
        (Reversed, "Reversed"),
        (lambda env: VecNormalize(NomaVecEnv("Weak-v0", 2)), "VecNormalize"),
        (lambda env: make_vec_env("Halved-v0", 2), "Halved"),
        (lambda env: gymnasium.make_vec("Halved-v0", 2), "Halved"),
        (
            lambda env: gymnasium.wrappers.vector.NormalizeObservation(gymnasium.make_vec("Weak-v0", 2)),
            "NormalizeObs",
        ),
    ],
)
@pytest.mark.parametrize("agent", ["optimal", "pretrained"])
def test_an_agent_is_not_made_behind_a_changed_observation(wrap, name, agent):
    with pytest.raises(ValueError, match=f"wrapper {name}.* changes this environment's observation"):
        make_agent(agent, wrap(gymnasium.make("Weak-v0")))


def test_wrappers_that_leave_the_observation_are_fine():
    envs = VecNormalize(make_vec_env("Wrapped-v0", 2), norm_obs=False)
    assert make_agent("optimal", envs).predict(envs.reset())[0].shape == (2, 4)


class Starved(WeightedSumRate):
    metrics = (Metric("score", "users served"), Metric("least", "least rate"))

    def settle(self, cursor, info):
        info["served"], info["least"] = info["rate"] > 0, info["rate"].min(1)
        return info["served"].sum(1) * 1.0

    def summarise(self, totals):
        return {"score": totals["served"].sum(1), "least": totals["least"]}


class Misspelt(Starved):
    def summarise(self, totals):
        return {"score": totals["servd"]}


class Squared(WeightedSumRate):
    def weights(self, cursor):
        return super().weights(cursor) ** 2


class SquaredOpenly(Squared):
    def weights_from(self, features):
        return features[..., 0] ** 2


class Rewarded(WeightedSumRate):
    def settle(self, cursor, info):
        return info["rate"].min(1)


for task in (Starved, Misspelt, Squared, SquaredOpenly, Rewarded):
    register_task(f"{task.__name__}-v0", task, **TINY)


def test_a_tasks_own_entries_reach_summarise():
    (row,) = evaluate(["round-robin"], "Starved-v0", episodes=1).rows
    steps = rollout(env := gymnasium.make("Starved-v0"), 0, make_agent("round-robin", env))
    assert row.columns["score"] == sum(step[1] for step in steps) > 0
    assert row.columns["least"] == sum(step[4]["least"] for step in steps)
    with pytest.raises(ValueError, match=r"totals\['servd'\], which no step gave"):
        evaluate(["random"], "Misspelt-v0")


def test_weights_that_the_observation_hides_are_refused():
    with pytest.raises(ValueError, match=r"another problem.*weights_from"):
        make_agent("optimal", gymnasium.make("Squared-v0"))
    with pytest.warns(UserWarning, match="left out"):
        assert [row.agent for row in evaluate(env="Squared-v0", episodes=1).rows] == [
            "random",
            "round-robin",
            "max-gain",
            "oma",
            "best-rule",
        ]
    assert evaluate(["optimal"], "SquaredOpenly-v0").rows[0].columns["share_of_optimum"] == pytest.approx(1)


def test_a_reward_without_its_score_warns():
    with pytest.warns(UserWarning, match="Rewarded overrides settle but not summarise"):
        evaluate(["random"], "Rewarded-v0", episodes=1)


def test_pretrained_plays_a_subclass_with_the_same_observation():
    mine, plain = gymnasium.make("Starved-v0"), gymnasium.make("NomaWSR-v0", **TINY)
    observation = mine.reset(seed=0)[0]
    assert (
        make_agent("pretrained", mine).predict(observation)[0]
        == make_agent("pretrained", plain).predict(observation)[0]
    ).all()
    with pytest.raises(ValueError, match="same observation"):
        make_agent("pretrained", gymnasium.make("SquaredOpenly-v0"))


def test_a_task_registered_as_a_class_survives_json():
    class Local(Starved):
        pass

    register_task("Local-v0", Local)
    again = gymnasium.make(EnvSpec.from_json(gymnasium.make("Local-v0", n_users=4).spec.to_json())).unwrapped
    assert type(again.task) is Local and again.n_users == 4


def test_a_module_may_begin_with_a_digit(workdir):
    (workdir / "2024_agent.py").write_text(
        "import noma_agents\ndef make(env): return noma_agents.make_agent('oma', env)"
    )
    mine, oma = evaluate(["2024_agent:make", "oma"], "Weak-v0", episodes=2).rows
    assert (mine.columns["score"] == oma.columns["score"]).all()
