"""What several test files share."""

import csv
import subprocess
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np

from noma_gym.channels import Channel
from noma_gym.power import Mcpc
from noma_gym.tasks import WeightedSumRate

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
IDS = ("NomaWSR-v0", "NomaPF-v0", "NomaDeadline-v0")
UTILITY_IDS = ("NomaMinRate-v0", "NomaEnergy-v0")
ALL_IDS = (*IDS, *UTILITY_IDS)
SMALL = "--set n_users=3 n_subcarriers=2 episode_slots=4"
QUICK = "--hyper n_envs=8 n_steps=4 batch_size=16 validation_episodes=4 width=8"


def seeded(env):
    """The environment with its action space seeded, for a checker that samples from that."""
    env.action_space.seed(0)
    return env


def rollout(env, seed, agent=None):
    """Each step's (observation, reward, terminated, truncated, info), for one episode."""
    env.action_space.seed(seed)
    observation, _ = env.reset(seed=seed)
    steps, state = [], None
    while not (steps and any(steps[-1][2:4])):
        action, state = agent.predict(observation, state) if agent else (env.action_space.sample(), None)
        steps.append(env.step(action))
        observation = steps[-1][0]
    return steps


def gains_of(env_id, episodes, seed=0, **keywords):
    """The gains (episodes, slots, K, N) that an environment plays."""
    envs = gymnasium.make_vec(env_id, episodes, **keywords)
    envs.reset(seed=seed)
    slots = []
    for _ in range(envs.settings.episode_slots):
        envs.step(np.zeros(envs.action_space.shape, int))
        slots.append(envs.simulation.last_served()[0].copy())
    return np.stack(slots, axis=1)


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def python(code, **options):
    """Run code in a new process, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def launch(script, arguments, **options):
    command = [sys.executable, str(ROOT / script), *arguments.split()]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, process=None):
    deadline = time.monotonic() + 240
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


class Drifting(Channel):
    """A user's own model, with a memory."""

    def begin(self, generators):
        self.level = np.ones((len(generators), 1, self.settings.n_users, self.settings.n_subcarriers))

    def gains(self, generators, first_slot, slots):
        steps = np.stack([each.normal(0, 0.3, (slots, *self.level.shape[2:])) for each in generators])
        gain = self.level * np.exp(steps.cumsum(1))
        self.level = gain[:, -1:]
        return 1e-10 * gain


class OnDrifting(WeightedSumRate):
    def make_channel(self):
        return Drifting(self.settings)


class Halved(Mcpc):
    def powers(self, slot):
        return super().powers(slot) / 2


def heard(gain, budget, noise_power):
    """(cell, user, subcarrier) noise and interference."""
    total = np.full(gain[:, :, 0].shape, noise_power)
    for cell, site in np.ndindex(len(gain), len(gain)):
        if site != cell:
            total[cell] += gain[cell, :, site] * budget[site]
    return total
