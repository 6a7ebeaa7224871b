"""What is measured once: memory, and the environment's share of training."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import psutil

from noma_gym.channels import fading

from .timing import Work
from .workloads import WSR


def peak_bytes(build: Callable[[], Work]) -> int:
    """The most memory held while a work is built and run once."""
    for table in (fading._mixing, fading._delay_line):  # or an earlier run's tables would go uncounted
        table.cache_clear()
    tracemalloc.start()
    try:
        build().run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def resident_growth(work: Work, steps: int) -> int:
    """The bytes by which the process grows over `steps` steps, after a hundredth as many to settle."""
    sizes = []
    for count in (steps // 100, steps):
        for _ in range(1 + count // work.size):
            work.run()
        sizes.append(int(psutil.Process().memory_info().rss))
    return sizes[1] - sizes[0]


def training_share(rounds: int) -> float:
    """The share of the default training's time that passes inside the environments' step and reset."""
    import torch

    from noma_agents.scenario.scenario import Scenario
    from noma_agents.training.config import RunConfig
    from noma_agents.training.learner import Learner

    config = RunConfig.with_defaults(Scenario(WSR))
    torch.set_num_threads(config.recipe.threads)
    learner, inside = Learner(config, config.scenario), []
    learner.learn_round()  # compiles

    def timed(method: Callable[[], Any]) -> Callable[[], Any]:
        def call() -> Any:
            began = time.perf_counter()
            result = method()
            inside.append(time.perf_counter() - began)
            return result

        return call

    envs = learner.model.env
    envs.reset, envs.step_wait = timed(envs.reset), timed(envs.step_wait)
    began = time.perf_counter()
    for _ in range(rounds):
        learner.learn_round()
    return sum(inside) / (time.perf_counter() - began)
