"""Makes environments and layouts of a given task with a few keywords changed."""

import dataclasses
from typing import Any

from noma_gym.envs import NomaVectorEnv
from noma_gym.layout import Layout
from noma_gym.layout.network import NetworkLayout
from noma_gym.settings import IN_DBM, Settings
from noma_gym.tasks import Task, make_task
from noma_gym.utils.types import Keywords


def keywords_of(settings: Settings) -> Keywords:
    """Return keywords that give these settings again."""
    derived = [dbm if getattr(settings, dbm) is None else watts for watts, dbm in IN_DBM.items()]
    names = (field.name for field in dataclasses.fields(settings) if field.init and field.name not in derived)
    return {name: getattr(settings, name) for name in names}


def layout_with(task: Task, **changes: object) -> Layout:
    """Return the layout of the same task, whose keywords differ only by `changes`."""
    changed = make_task(type(task), keywords_of(task.settings) | changes)
    return Layout(changed) if changed.settings.n_cells == 1 else NetworkLayout(changed)


def variant_of(task: Task, num_envs: int = 1, **changes: Any) -> NomaVectorEnv:
    """Make `num_envs` environments of the same task, whose keywords differ only by `changes`."""
    return NomaVectorEnv(type(task), num_envs, **keywords_of(task.settings) | changes)
