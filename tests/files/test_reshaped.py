"""Whatever `save` writes, `load` opens, equal to what was saved, however pandas has reshaped the table."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

import masec
from examples import assert_same_design, varied_table

TABLE = varied_table().assign(
    day=lambda t: pd.date_range("2026-03-25", periods=len(t), tz="CET"),
    clock=lambda t: [datetime.time(hour % 4, 30) for hour in range(len(t))],
)


def any_of(rng, items):
    return items[rng.integers(len(items))]


def key(rng, table):
    return any_of(rng, [name for name in table if str(name) != "design"])


def numbers(table):
    return table.select_dtypes("number")


STEPS = [
    lambda rng, t: t.convert_dtypes(),
    lambda rng, t: t.astype(object),
    lambda rng, t: t.astype({key(rng, t): "category"}),
    lambda rng, t: t.sample(frac=any_of(rng, [0, 0.5, 1]), random_state=rng),
    lambda rng, t: t[t["error"].notna()],
    lambda rng, t: t.set_index([key(rng, t)], append=any_of(rng, [True, False])),
    lambda rng, t: t.pivot(index="trial", columns=["scheme", key(rng, t)], values="outage"),
    lambda rng, t: t.pivot(columns=key(rng, t), values=any_of(rng, ["outage", ["outage", "error"]])),
    lambda rng, t: t.pivot_table("outage", key(rng, t), key(rng, t), observed=True),
    lambda rng, t: numbers(t).groupby(t[key(rng, t)], dropna=False, observed=True).agg(["mean", "count"]),
    lambda rng, t: pd.DataFrame(t.drop(columns="design", errors="ignore").stack(future_stack=True)),
    lambda rng, t: pd.DataFrame(numbers(t).unstack()),
    lambda rng, t: t.drop(columns="design").melt(key(rng, t)),
    lambda rng, t: numbers(t).T,
    lambda rng, t: numbers(t).describe(),
    lambda rng, t: pd.concat({"a": t, 2: t.iloc[:, 1:]}),
    lambda rng, t: t.iloc[:, : rng.integers(3)],
    lambda rng, t: t.reset_index(),
]


def reshaped(seed):
    rng, table, done = np.random.default_rng(seed), TABLE, 0
    for _ in range(20):
        try:
            with warnings.catch_warnings(action="ignore"):
                table, done = any_of(rng, STEPS)(rng, table), done + 1
        except (KeyError, ValueError, TypeError, IndexError):  # pandas refuses that step for this table
            continue
        if done > seed % 3:
            break
    return table


def in_use(table):
    """A MultiIndex remembers the labels of rows that are gone, and a file does not."""
    axes = [axis.remove_unused_levels() if isinstance(axis, pd.MultiIndex) else axis for axis in table.axes]
    return table.set_axis(axes[0], axis=0).set_axis(axes[1], axis=1)


def check(table, path):
    masec.save(table, path)
    loaded, plain = masec.load(path), [str(name) != "design" for name in table]
    assert [str(name) != "design" for name in loaded] == plain
    pd.testing.assert_frame_equal(in_use(loaded.loc[:, plain]), in_use(table.loc[:, plain]), check_exact=True)
    if not all(plain):
        for new, old in zip(loaded["design"].dropna(), table["design"].dropna(), strict=True):
            assert_same_design(new, old)


@pytest.mark.parametrize("seed", range(60))
def test_a_reshaped_table_comes_back_equal(seed, path):
    check(reshaped(seed), path)
