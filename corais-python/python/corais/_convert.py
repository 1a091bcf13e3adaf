"""Python's values in the forms that the native module takes."""

import json
import operator
import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

File = str | os.PathLike[str]
Objective = Mapping[str, float] | str


def to_json(value: object, name: str) -> str:
    """Settings as JSON. They may hold paths, and NumPy's numbers and arrays."""

    def plain(other: Any) -> object:
        if isinstance(other, os.PathLike):
            return os.fspath(other)
        if isinstance(other, Mapping):
            return dict(other)
        if hasattr(other, "tolist"):
            return other.tolist()
        raise TypeError(f"{name}: {other!r} is no setting; give numbers, texts, lists and dicts")

    try:
        return json.dumps(value, default=plain, allow_nan=False)
    except ValueError:
        raise ValueError(f"{name}: {value!r} holds a number that is not finite; give ordinary numbers") from None


def whole_number(value: Any, name: str, least: int = 0, most: int = 2**64 - 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name}: {value!r} is no whole number; give an int") from None
    if not least <= number <= most:
        raise ValueError(f"{name}: {number} is out of range; give {least} to {most}")
    return number


def integers(values: ArrayLike, name: str) -> NDArray[np.int64]:
    """Any array of integers, such as a list or a tensor on the CPU. It is copied only if it has to be."""
    array = np.asarray(values)
    if array.dtype.kind not in "iu" and array.size > 0:
        raise TypeError(f"{name}: these are of the type {array.dtype}; give integers, which are the edges' indices")
    return np.asarray(array, dtype=np.int64, order="C")


def warn(message: str) -> None:
    """Warns at the first line that is neither in this package nor in Gymnasium."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in ("corais", "gymnasium"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
