"""A posterior in ArviZ's layout, for ArviZ 0.23 and 1.x."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._basis.basis import Basis
from .._basis.evaluation import design_of
from .._fitting.machine import require_memory
from .summary import term_label

if TYPE_CHECKING:
    from .posterior import Posterior


def to_arviz(posterior: "Posterior") -> Any:
    """An `InferenceData` under ArviZ 0.23, and an xarray `DataTree` under ArviZ 1.x."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError(
            'to_arviz needs ArviZ. Install it with: pip install "bspce-jax[arviz]"'
        ) from error

    _require_room(posterior)
    data = posterior._fit.problem.data
    output = [] if data.single else ["output"]
    draws = {"coefficients": posterior.coefficients, "noise": posterior.noise}
    if not np.isnan(posterior.r2[..., posterior.diagnostics.thinning > 0]).all():
        draws["r2"] = posterior.r2
    statistics = {
        "diverging": posterior._field("diverging") > 0,
        "acceptance": posterior._field("acceptance"),
        "gradients": posterior._field("gradients"),
    }
    groups = {
        "posterior": draws,
        "sample_stats": statistics,
        "log_likelihood": {"y": _log_likelihood(posterior)},
        "observed_data": {"y": posterior.y},
        "constant_data": {"x": posterior.x},
    }
    dims = dict.fromkeys(("noise", "r2", *statistics), output)
    dims |= {"coefficients": [*output, "term"], "y": ["run", *output], "x": ["run", "input"]}
    coords = {
        "term": _term_labels(data.basis),
        "input": list(data.basis.names),
        "output": list(data.names),
        "run": np.arange(len(data.x)),
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)  # type: ignore[arg-type]
    return arviz.from_dict(groups, coords=coords, dims=dims, sample_dims=["chain", "draw"])


def _require_room(posterior: "Posterior") -> None:
    fit, layout = posterior._fit, posterior._fit.store.layout
    runs, outputs = fit.problem.data.y.shape
    # After selection the coefficients are spread over the whole basis, on disk if checkpointed.
    spread = fit.problem.selected is not None and fit.store.folder is None
    per_draw = runs + spread * len(posterior.basis.indices)
    # Two outputs' worth is working space.
    require_memory(
        8 * layout.chains * layout.draws * per_draw * (outputs + 2),
        "The draws and pointwise log-likelihood",
        "Convert some outputs with posterior[outputs].to_arviz(), or fit fewer draws.",
    )


def _log_likelihood(posterior: "Posterior") -> np.ndarray:
    """(chain, draw, run[, output]). A constant output gives its runs probability 1."""
    expansions, data = posterior._expansions, posterior._expansions.data
    design = design_of(data.basis, data.x)

    def one(output: int) -> np.ndarray:
        noise = expansions.read("noise", output)[..., None]
        if not noise.any():
            return np.zeros((*expansions.shape, len(design)))
        fitted = expansions.coefficients(output) @ design[:, expansions.rows(output)].T
        scores = (data.y[:, output] - expansions.by_chain(fitted)) / noise
        return -(scores**2 + np.log(2 * np.pi)) / 2 - np.log(noise)

    return expansions.gather(one, 3)


def _term_labels(basis: Basis) -> list[str]:
    labels = [term_label(degrees, basis.names) for degrees in basis.indices]
    if len(set(labels)) == len(labels):
        return labels
    # Inputs named "a", "b" and "a b" would give two terms one label.
    quoted = [repr(name) for name in basis.names]
    return [term_label(degrees, quoted) for degrees in basis.indices]
