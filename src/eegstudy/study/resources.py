"""What a job asks of a cluster."""

from collections.abc import Callable
from typing import Any


def memory(step: str) -> Callable[..., int]:
    return lambda wildcards, input, attempt: int(attempt * (600 + 4 * _size_mb(input)))


def runtime(step: str) -> Callable[..., int]:
    return lambda wildcards, input, attempt: int(attempt * (10 + _size_mb(input) / 100))


def _size_mb(input: Any) -> float:
    return float(input.size_mb)
