"""A result as the JSON that the commands print."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._analysis.estimate import Estimate
from .._results.above import Above
from .._results.emulator import Emulator
from .._results.posterior import Posterior
from .._results.result import Result
from .._results.summary import part_of
from .distribution import entries, interval


def describe(result: Result, reword: Callable[[str], str], above: Above | None) -> dict[str, Any]:
    """The verdict, the caveats, and every output's moments, indices and leave-one-out error."""
    names = result.inputs.names
    flat = part_of(result, np.arange(len(result.output_names)))
    mean, std, loo, distributions = flat.mean(), flat.std(), flat.loo(), entries(flat, above)
    if result.dependent:
        shares = {"shapley": flat.shapley()}
    else:
        sobol = flat.sobol()
        shares = {"sobol_first": sobol.first, "sobol_total": sobol.total}

    def by_input(estimate: Estimate, output: int) -> dict[str, Any]:
        return {name: interval(estimate, output, j) for j, name in enumerate(names)}

    def entry(output: int) -> dict[str, Any]:
        return {
            "mean": interval(mean, output),
            "std": interval(std, output),
            **distributions[output],
            **{key: by_input(share, output) for key, share in shares.items()},
            "loo_relative_rmse": loo.relative_rmse[output],
        } | (_sampling(flat, output) if isinstance(flat, Posterior) else {})

    found: dict[str, Any] = {"runs": len(result.x), "inputs": names}
    if isinstance(result, Posterior):
        found |= {"degree": result.basis.degree, "terms": len(result.basis.indices)}
    if isinstance(result, Emulator):
        found |= {"choices": result.choices}
    return found | {
        "verdict": result.verdict._asdict(),
        "caveats": [vars(c) | {"message": reword(c.message)} for c in result.caveats],
        "outputs": {name: entry(output) for output, name in enumerate(result.output_names)},
    }


def _sampling(posterior: Posterior, output: int) -> dict[str, Any]:
    diagnostics, selected = posterior.diagnostics, posterior.selected
    return {
        "ess": diagnostics.ess[output],
        "rhat": diagnostics.rhat[output],
        "divergences": diagnostics.divergences[output],
        "selected_terms": None if selected is None else np.sum(selected[output] >= 0),
    }
