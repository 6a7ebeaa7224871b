"""A Griffe extension: the API reference shows the value of a default, not its constant or declaration."""

from typing import Any

import griffe

DECLARATIONS = {"checked", "flag", "power_rule", "real", "whole"}  # each takes the default first


class Defaults(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        call = attr.value
        if isinstance(call, griffe.ExprCall) and str(call.function) in DECLARATIONS and call.arguments:
            attr.value = call.arguments[0]

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        for parameter in func.parameters:
            name = parameter.default
            if isinstance(name, griffe.ExprName) and name.name.isupper() and name.name in func.module.members:
                parameter.default = func.module[name.name].value
