"""The calling conventions of functions, torch modules and other libraries' policies."""

import inspect
import itertools
from collections.abc import Callable
from typing import Any

from ...utils.torch_modules import evaluation_mode, is_torch_module, module_of, uncompiled

METHODS = ("predict", "compute_action")  # the first in Stable-Baselines3 and d3rlpy, the second in Tianshou
KEYWORDS = ("state", "episode_start", "deterministic", "action_masks")
Transform = Callable[[Any], Any] | None


class ModelCall:
    """Calls a model in the way that its kind expects, and returns its (action, state)."""

    def __init__(self, model: Any, transform: Transform = None, convert_action: Transform = None) -> None:
        self.model, self.transform, self.convert_action = model, transform, convert_action
        self.method = next((name for name in METHODS if hasattr(model, name)), None)
        self.is_module = self.method is None and is_torch_module(model)
        names = _parameter_names(uncompiled(model).forward if self.is_module else self._function())
        passes_on = self.method == "predict" and "**" in names
        self.keywords = [name for name in KEYWORDS if name in names or (passes_on and name != "action_masks")]

    def __call__(self, observations: Any, **offered: object) -> tuple[Any, Any]:
        inputs = observations if self.transform is None else self.transform(observations)
        keywords = {name: offered[name] for name in self.keywords if name in offered}
        if is_torch_module(self.model):
            answer = self._ask_module(inputs, keywords)
        elif (owner := module_of(self._function())) is not None:
            with evaluation_mode(owner):  # gradients stay on, since a method may optimise as it decides
                answer = self._function()(inputs, **keywords)
        else:
            answer = self._function()(inputs, **keywords)
        is_pair = isinstance(answer, tuple) and len(answer) == 2
        has_state = is_pair and (self.method == "predict" or "state" in self.keywords or answer[1] is None)
        action, state = answer if has_state else (answer, None)
        return action if self.convert_action is None else self.convert_action(action), state

    def _function(self) -> Any:
        return getattr(self.model, self.method) if self.method else self.model

    def _ask_module(self, inputs: Any, keywords: dict[str, Any]) -> Any:
        import torch  # which the model has imported already

        def tensor(values: object) -> Any:
            if isinstance(values, dict):
                return {name: tensor(each) for name, each in values.items()}
            given = torch.as_tensor(values, device=like.device)
            return given.to(like.dtype) if given.is_floating_point() else given

        tensors = itertools.chain(self.model.parameters(), self.model.buffers())
        like = next((each for each in tensors if each.is_floating_point()), torch.zeros(()))
        with evaluation_mode(self.model), torch.no_grad():
            if not self.is_module:
                return self._function()(inputs, **keywords)
            if hasattr(self.model, "forward_inference"):
                return _rllib_action(self.model, tensor(inputs))
            arrays = {"episode_start", "action_masks"} & keywords.keys()
            return self.model(tensor(inputs), **keywords | {name: tensor(keywords[name]) for name in arrays})


def _rllib_action(module: Any, observations: Any) -> Any:
    """Return the likeliest action of an `RLModule`, for one flat observation or for a batch."""
    is_single = not isinstance(observations, dict) and observations.ndim == 1
    output = module.forward_inference({"obs": observations[None] if is_single else observations})
    if "actions" in output:
        actions = output["actions"]
    else:
        distribution = module.get_inference_action_dist_cls().from_logits(output["action_dist_inputs"])
        actions = distribution.to_deterministic().sample()
    return actions[0] if is_single else actions


def _parameter_names(function: Callable[..., object]) -> list[str]:
    """List the parameters after the first, which is the observation. "**" stands for `**kwargs`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled code may have no signature
        return []
    return ["**" if each.kind is each.VAR_KEYWORD else each.name for each in parameters[1:]]
