"""Turn what a user typed into clean numbers, or say which field is wrong and how to correct it."""

import inspect
import itertools
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.Generator | None


def rounding(value: Any) -> float:
    """The relative error that a few operations leave in numbers of ``value``'s type: 0 for doubles."""
    kind = np.asarray(value).dtype
    return 4 * float(np.finfo(kind).eps) if kind.kind == "f" and kind.itemsize < 8 else 0.0


def widened(array: Array) -> Array:
    """Single precision as the decimals that it stands for: 7.9, and not 7.900000095."""
    if array.dtype.kind == "c":
        return widened(array.real) + 1j * widened(array.imag)
    return array.astype(str).astype(float) if rounding(array) else array


def unmasked(value: Any) -> Array:
    """As ``np.asarray``, but a masked entry becomes NaN, and not the number that it hides."""
    array = np.ma.asarray(value)
    return np.where(array.mask, np.nan, array) if np.ma.is_masked(array) else np.asarray(value)


def paired(**inputs: Any) -> None:
    """These inputs pair up by position. Object if they carry pandas' labels, and those say otherwise."""
    labels = [(name, list(max(v.axes, key=len))) for name, v in inputs.items() if hasattr(v, "axes")]
    for (one, these), (other, those) in itertools.combinations(labels, 2):
        problem = f"{one} and {other} pair up by position, but are labelled {these!r:.80} and {those!r:.80}"
        if these != those and set(these) == set(those):
            raise ValueError(f"{problem}; align them with .loc, or drop the labels with .to_numpy().")
        if these != those and all(keys != list(range(len(keys))) for keys in (these, those)):
            warn(f"{problem}. If that is the right pairing, pass .to_numpy().")


def numbers(
    name: str,
    value: object,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    positive: bool = False,
    linear: bool = False,
    allow_inf: bool = False,
    allow_complex: bool = False,
    single: bool = False,
) -> Array:
    """A new array of any shape, with every entry a number in ``[low, high]``."""
    items: Any = value if type(value) in (list, tuple) else [value]
    if not (positive or allow_complex) and all(
        type(item) in (int, float) and low <= item <= high and abs(item) < 2**53 for item in items
    ):
        return np.array(value, float)  # the usual case needs none of NumPy's slower tests
    try:
        array = unmasked(value)
        if array.dtype == object and not any(item is None or isinstance(item, str) for item in array.flat):
            # In a MATLAB cell array, each number is a 1 × 1 matrix.
            items = [widened(np.asarray(item)).item() for item in array.flat]
            array = np.array(items, complex if allow_complex else float).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        kind = "number" if allow_complex else "real number"
        kind += "" if single else " or a flat list of them"
        hint = " Write no decimal commas, and no brackets for a minus sign." * isinstance(value, str)
        raise TypeError(f"{name} must be a {kind}, not {value!r:.80}.{hint}")
    array = widened(array).astype(complex if allow_complex else float)
    if np.isnan(array).any() or not (allow_inf or np.isfinite(array).all()):
        found = "NaN" if np.isnan(array).any() else "inf"
        raise ValueError(f"{name} holds {found}; give a finite number, and none that is masked.")
    if positive and (array.real <= 0).any():
        raise ValueError(f"{name} must be greater than 0, but is {array.real.min():g}.")
    outside = array.real[(array.real < low) | (array.real > high)]
    if outside.size:
        allowed = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        bad, hint = outside[0], ""
        if linear and bad <= 0:
            hint = f" It is linear, not in dB: for {bad:g} dB, give 10 ** ({bad:g} / 10)."
        raise ValueError(f"{name} must be {allowed}, but is {bad:g}.{hint}")
    return array


def vector(name: str, value: object, low: float = -np.inf, high: float = np.inf, **options: bool) -> Array:
    """A flat, non-empty array from a scalar, a sequence, a row or a column."""
    array = numbers(name, value, low, high, **options)
    if array.size == 0:
        raise ValueError(f"{name} is empty; give at least one value.")
    if array.squeeze().ndim > 1:
        raise ValueError(f"{name} has shape {array.shape}; give a flat list, a row or a column.")
    return array.ravel()


def scalar(name: str, value: object, low: float = -np.inf, high: float = np.inf, **options: bool) -> float:
    """One real number."""
    array = numbers(name, value, low, high, single=True, **options)
    if array.size != 1:
        raise ValueError(f"{name} takes one number, but has {array.size}.")
    return float(array.item())


def count(name: str, value: object, high: float) -> int:
    """A whole number from 1 to ``high``; ``5.0`` passes."""
    number = scalar(name, value, 1, high)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, but is {number:g}.")
    return int(number)


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r:.80}.")
    return bool(value)


def generator(rng: Seed) -> np.random.Generator:
    """A random generator from a seed, a generator or ``None``."""
    try:
        seed = np.asarray(rng)
        if seed.size == 1 and seed.dtype.kind in "iuf" and seed.item() % 1 == 0:
            rng = int(seed.item())
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be an integer from 0 up, a NumPy Generator or None, not {rng!r}."
        ) from None


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the package the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and (
        frame.f_globals.get("__name__", "").partition(".")[0] in ("masec", "contextlib", "dataclasses")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
