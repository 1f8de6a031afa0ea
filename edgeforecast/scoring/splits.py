"""Ways to divide data into training and test."""

from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")


def leave_one_out(items: Sequence[T]) -> list[tuple[list[T], T]]:
    """For each item, all the others and that item."""
    return [([*items[:index], *items[index + 1 :]], item) for index, item in enumerate(items)]
