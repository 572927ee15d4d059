"""Describe the public interface as data. With a release installed, this prints its file for tests/stored."""

import argparse
import inspect
import json

import robustlab as rl
from robustlab import cli, course, maths, panels, plots, toolbox
from robustlab.compensation.scene import Scene
from robustlab.course.checking import CHECKERS
from robustlab.features.frames import Frames

MODULES = {
    "robustlab": rl,
    "toolbox": toolbox,
    "maths": maths,
    "plots": plots,
    "panels": panels,
    "course": course,
}


def signature(function):
    """Each argument as `name`, `name=default`, `*name` or `**name`, with `*` before the keyword-only ones."""
    arguments = []
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind == argument.KEYWORD_ONLY and not any(text.startswith("*") for text in arguments):
            arguments.append("*")
        stars = {argument.VAR_POSITIONAL: "*", argument.VAR_KEYWORD: "**"}.get(argument.kind, "")
        if argument.default is argument.empty:
            default = ""
        elif isinstance(argument.default, (str, int, float, type(None))):
            default = f"={argument.default!r}"
        else:
            default = "=..."
        arguments.append(stars + name + default)
    return ", ".join(arguments)


def members(kind, instance=None):
    """Of a class that users subclass or are handed: a method's signature, and None for the rest."""
    names = {*dir(instance or kind), *getattr(kind, "__dataclass_fields__", ())}
    inherited = dir(BaseException) + dir(tuple) if issubclass(kind, (BaseException, tuple)) else ()
    found = {name: getattr(kind, name, None) for name in sorted(names - set(inherited)) if name[0] != "_"}
    return {
        f"{kind.__name__}.{name}": signature(member) if inspect.isfunction(member) else None
        for name, member in found.items()
    }


def callables(corpus):
    found = {}
    for title, module in MODULES.items():
        for name in module.__all__:
            value = getattr(module, name)
            is_error = isinstance(value, type) and issubclass(value, BaseException)
            found[f"{title}.{name}"] = signature(value) if callable(value) and not is_error else None
            if isinstance(value, type):
                found |= members(value)
    result = rl.evaluate("mfcc", corpus=corpus)
    recogniser = rl.train("mfcc", corpus=corpus)
    recording = corpus.test[0]
    returned = result, result.trials[0], recogniser, recogniser.model, recogniser.recognize(recording)
    for value in (*returned, corpus, corpus.test, recording):
        found |= members(type(value), value)
    found |= dict.fromkeys(f"exercise {name}" for name in CHECKERS)
    return found | members(Scene) | members(Frames), list(result.row())


def flags():
    """For each flag or argument: how many values it takes, whether it must be given, and its choices."""
    (commands,) = (
        action for action in cli.make_parser()._actions if isinstance(action, argparse._SubParsersAction)
    )
    return {
        f"{command} {name}": [action.nargs, action.required, list(action.choices or ())]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    }


def describe(corpus):
    found, columns = callables(corpus)
    ranges, methods = {}, {}
    for method in rl.methods().values():
        methods[method.name] = " ".join(method.parameters)
        ranges |= {
            name: [declared.low, declared.high, list(declared.choices)]
            for name, declared in method.parameters.items()
        }
    return {
        "release": {"version": rl.__version__},
        "names": found,
        "flags": flags(),
        "methods": methods,
        "ranges": ranges,
        "columns": {"row": columns},
    }


if __name__ == "__main__":
    parts = (
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for part, entries in describe(rl.load_corpus("builtin")).items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
