"""What the flags that several commands share stand for."""

import argparse
import json
from collections.abc import Sequence
from itertools import product
from typing import Any

from robustlab.audio.channels import ChannelLike
from robustlab.audio.rooms import Room
from robustlab.core.errors import ParameterError


def settings_from(pairs: Sequence[str]) -> dict[str, list[str]]:
    settings: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, values = pair.partition("=")
        if not name or not values:
            raise ParameterError(f"--set takes KEY=VALUE or KEY=VALUE,VALUE, not {pair!r}.")
        settings.setdefault(name.replace("-", "_"), []).extend(values.split(","))
    return settings


def settings_of(args: argparse.Namespace) -> dict[str, list[str]]:
    return settings_from(args.set) | ({"lexicon": [args.lexicon]} if args.lexicon else {})


def channels_of(args: argparse.Namespace) -> list[ChannelLike]:
    given = {name: values for name in Room().parameters if (values := getattr(args, name))}
    if not given:
        return [args.channel]
    if args.channel != "room":
        raise ParameterError(
            f"--{next(iter(given))} describes the generated room, so it needs --channel room."
        )
    return [Room(**dict(zip(given, values, strict=True))) for values in product(*given.values())]


def print_json(rows: list[dict[str, Any]] | dict[str, Any]) -> None:
    print(json.dumps(rows, indent=1))
