"""noma-compile. Running all of it would take minutes, so its plan is checked and one part is played."""

import errno

import pytest
from helpers import ROOT, python

from noma_agents import BASELINES
from noma_agents.api import compiling, warm_up
from noma_agents.cli.compile import main
from noma_agents.factory.shipped import SHIPPED
from noma_gym import register_task
from noma_gym.kernels import kernel
from noma_gym.power import POWER_RULES, UPLINK_RULES, rule_of
from noma_gym.registration import BUILT_IN

AFTERWARDS = """
import gymnasium
from noma_agents import evaluate
from noma_agents.api import warm_up
from noma_agents.cli.compile import main
from noma_gym.kernels import notice

def in_use():  # Code from the disk counts too, or other tests could have compiled it.
    return sum(len(each.signatures) for each in notice._lines)

warm_up.VARIANTS[1:] = []
main(["--env", "noma_gym:NomaWSR-v0"])
before, env = in_use(), gymnasium.make("NomaWSR-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
evaluate(["pretrained", "jspa", "oma"], episodes=3)
print(in_use() - before)
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(has not been shown to hold|changes nothing)")
def test_the_plan_leaves_out_no_rule_or_agent():
    plans = [list(warm_up.scenarios_of(env)) for env in BUILT_IN]
    assert len(plans) >= 8 and all(plan[0].keywords == warm_up.SMALL for plan in plans)
    scenarios = [each for plan in plans for each in plan]
    assert {rule_of(each.make().settings) for each in scenarios} == {
        *POWER_RULES.values(),
        *UPLINK_RULES.values(),
    }
    assert {name for each in scenarios for name in warm_up.agents_for(each)} == {*BASELINES, *SHIPPED}


@pytest.mark.slow
def test_other_sizes_compile_nothing_afterwards():
    assert python(AFTERWARDS, cwd=ROOT).endswith("The kernels are compiled.\n0\n")


def test_an_unknown_task_is_refused(refused):
    assert "NomaWSR-v0" in refused(main, "--env CartPole-v1")


def test_a_users_id_for_our_task_is_not_built_in(refused):
    register_task("Renamed-v0", "noma_gym.tasks.weighted_sum_rate:WeightedSumRate")
    assert "--env Renamed-v0 must name built-in tasks" in refused(main, "--env Renamed-v0")


def test_a_cache_that_cannot_be_used_is_refused(refused, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # The kernels have settled on another folder.
    assert "cannot be written" in refused(main, [])
    monkeypatch.setattr(compiling, "cache_folder", lambda kernel: None)
    assert "No machine code can be kept" in refused(main, [])


def test_a_full_disk_is_reported(monkeypatch, tmp_path, capsys):
    def fail(path, data):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("pathlib.Path.write_bytes", fail)
    monkeypatch.setattr(warm_up, "compile_scenario", lambda scenario: kernel(lambda: 1)())
    monkeypatch.setattr(warm_up, "VARIANTS", [{}])
    with pytest.raises(SystemExit) as stop:
        main(["--env", "NomaWSR-v0"])
    assert stop.value.code == 1 and "Free some space" in capsys.readouterr().err
