"""``sweep``: every scheme at every point of a grid, as one table."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..design import Design
from ..outage.gamma import gamma_outage
from ..scenario import Scenario, check_fields, check_scenario
from .cache import Cache

if TYPE_CHECKING:
    import pandas as pd

Scheme = Callable[[Scenario], Design]
MAX_ROWS = 1_000_000


def _points(vary: Mapping[str, Iterable[Any]], n_schemes: int) -> list[dict[str, Any]]:
    """Each combination of the values, with sequences as tuples so that pandas can group by them."""
    if not isinstance(vary, Mapping):
        raise TypeError('vary must map fields to lists of values, such as {"k_factor": [1, 4]}.')
    check_fields(vary)
    axes = []
    for name, values in vary.items():
        if isinstance(values, str) or not np.iterable(values):
            raise TypeError(f"vary[{name!r}] must be a list of values, such as [{values!r}].")
        listed = itertools.islice(values, MAX_ROWS + 1)
        axes.append([tuple(np.ravel(v).tolist()) if np.ndim(v) else v for v in listed])
        if not axes[-1]:
            raise ValueError(f"vary[{name!r}] is empty; give at least one value.")
    if np.prod([float(len(axis)) for axis in axes]) * n_schemes > MAX_ROWS:
        raise ValueError(f"vary and schemes make more than {MAX_ROWS:,} rows; use a coarser grid.")
    return [dict(zip(vary, values)) for values in itertools.product(*axes)]


def _solve(row: int, scheme: Scheme, scenario: Scenario) -> tuple[int, Design | str]:
    """One row's design, or the reason why it has none. A failure must not cost the other rows."""
    try:
        design = scheme(scenario)
        if not isinstance(design, Design):
            raise TypeError(
                f"the scheme returned a {type(design).__name__}; "
                "return masec.Design(scenario, weights, positions)."
            )
        if design.scenario != scenario:
            design = Design(
                scenario, design.weights, design.positions, converged=design.converged, message=design.message
            )
    except Exception as error:
        return row, f"{type(error).__name__}: {error}"
    return row, design


def _columns(result: Design | str) -> dict[str, Any]:
    if isinstance(result, str):
        return {"outage": np.nan, "gamma_outage": np.nan, "converged": False, "error": result, "design": None}
    fitted = gamma_outage(result.scenario, result.weights, result.positions)
    return {
        "outage": result.outage,
        "gamma_outage": fitted,
        "converged": result.converged,
        "error": None,
        "design": result,
    }


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    schemes: Mapping[str, Scheme],
    n_jobs: int = 1,
    *,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Run each scheme at every combination of the values in ``vary``.

    Parameters
    ----------
    scenario
        The fields that do not vary.
    vary
        Field names with their values, such as ``{"k_factor": [1, 4], "span": [3, 6]}``.
    schemes
        Names with functions from a :class:`Scenario` to a :class:`Design`. A design made for another
        scenario is scored on the row's own. A random scheme should make its generator from a seed on each
        call; the results then do not depend on ``n_jobs``.
    n_jobs
        Worker processes, or -1 for one per core. Inside ``joblib.parallel_config(backend="dask")`` the
        work goes to the Dask cluster.
    cache
        A folder that keeps each finished design, so that a second run computes only what is missing. A
        change to the scenario, to the package, or to a scheme's code or the variables that it uses, is
        noticed. A change to a file that a scheme reads is not.
    progress
        Show a progress bar once a run has taken two seconds.

    Returns
    -------
    pandas.DataFrame
        One row per point and scheme: the varied fields, ``scheme``, ``outage`` (exact), ``gamma_outage``
        (eq. 19), ``converged``, ``error`` and ``design``. Where a point is impossible or a scheme raises,
        the outages are NaN and ``error`` has the reason, and the run gives one warning.
    """
    import joblib
    import pandas as pd
    from tqdm import tqdm

    check_scenario(scenario)
    if not (isinstance(schemes, Mapping) and schemes and all(map(callable, schemes.values()))):
        raise TypeError('schemes must map names to functions, such as {"optimize": masec.optimize}.')
    workers = checks.scalar("n_jobs", n_jobs)
    if workers == 0 or not workers.is_integer():
        raise ValueError(f"n_jobs must be a whole number of workers, or -1 for all cores, not {workers:g}.")
    rows = list(itertools.product(_points(vary, len(schemes)), schemes))
    store = None if cache is None else Cache(cache, schemes)

    results: dict[int, Design | str] = {}
    tasks = []
    for row, (point, name) in enumerate(rows):
        try:
            case = scenario.replace(**point)
        except (ValueError, TypeError) as error:
            results[row] = f"{type(error).__name__}: {error}"
            continue
        if store and (stored := store.load(case, name)):
            results[row] = stored
        else:
            tasks.append(joblib.delayed(_solve)(row, schemes[name], case))

    with tqdm(total=len(rows), initial=len(results), delay=2, unit="row", disable=not progress) as bar:
        for row, result in joblib.Parallel(int(workers), return_as="generator_unordered")(tasks):
            results[row] = result
            if store and isinstance(result, Design):
                store.store(result, rows[row][1])
            bar.update()

    table = pd.DataFrame(
        [point | {"scheme": name} | _columns(results[row]) for row, (point, name) in enumerate(rows)]
    )
    reasons = table["error"].dropna()
    if len(reasons):
        warnings.warn(
            f"{len(reasons)} of {len(table)} rows have no design; see the error column. "
            f"The first: {reasons.iloc[0]}",
            stacklevel=2,
        )
    return table
