"""What compare.py gives to the files that hold more of its rows."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Rows:
    table: Callable[[str, dict[str, str]], None]
    """Times named commands side by side, and prints them under a title."""
    run: Callable[[str], object]
    python: Callable[[str], str]
    """The command for a program whose first line is left out of its time."""
