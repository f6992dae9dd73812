"""Spark's options as the words of a pipeline."""

import json
import os
import re
import shlex
from collections.abc import Mapping


def _place(path: str) -> str:
    """Hadoop's spelling of a path as ours, and the same for every task."""
    path = re.sub(r"^s3a://", "s3://", re.sub(r"^file:(//)?", "", path))
    return path if "://" in path else os.path.abspath(path)


class Options:
    def __init__(self, options: Mapping[str, str]) -> None:
        self.flags = {key.lower().replace("_", "-"): value for key, value in options.items()}
        self.stages = self.flags.pop("stages", "convert")
        self.parts = int(self.flags.pop("parts", 0))
        paths = [self.flags.pop("path", ""), *json.loads(self.flags.pop("paths", "[]"))]
        self.paths = [_place(path) for path in paths if path]


def command(start: list[str], flags: Mapping[str, str]) -> str:
    """One stage. A flag that takes no value is given as `true` or `false`."""
    words = []
    for key, value in flags.items():
        flag = f"-{key}" if len(key) == 1 else f"--{key}"
        words += {"true": [flag], "false": []}.get(value.lower(), [f"{flag}={value}"])
    return shlex.join(start + words)
