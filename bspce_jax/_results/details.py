"""What the summary of a polynomial adds: its noise, its leading terms and its sampling."""

import numpy as np

from .._analysis.sobol import Shares, Sobol
from .._caveats.sampling import RHAT_LIMIT
from .._common.text import interval_text, paragraph, share_text, table_text, term_label
from .._functions.polynomial import Polynomial
from .._inference.samplers.base import Sampler
from .._inputs.runs import Runs

_TERMS = 10


def polynomial_details(
    polynomial: Polynomial, runs: Runs, shares: Shares, sampler: Sampler | None
) -> list[str]:
    summary = polynomial.draws.summary
    sampled = (summary["thinning"] > 0) & ~summary["failed"]
    if sampler is None:
        sampling = (
            f"The intervals come from {polynomial.size:,} plausible fits that an emulator drew. "
            "It keeps no record of its searches, so there is no R-hat."
        )
    elif sampled.any():
        sampling = (
            f"The intervals come from {polynomial.size:,} plausible fits, worth at "
            f"least {summary['ess'][sampled].min():,.0f} independent ones. The "
            f"{type(sampler).__name__} sampler drew them in {sampler.chains} separate searches, "
            f"whose disagreement is R-hat {summary['rhat'][sampled].max():.3f}: 1 means none, and "
            f"up to {RHAT_LIMIT} is fine."
        )
    else:
        return []
    sampling = paragraph(sampling)
    if polynomial.outputs > 1:
        return [sampling]
    noise = polynomial.draws.read("noise", 0)
    noise_std = interval_text(noise.mean(), *np.quantile(noise, [0.025, 0.975]))
    terms = Sobol(polynomial, runs, shares, 0.95, aggregate=True).terms
    order = np.argsort(-terms.value, kind="stable")[:_TERMS]
    leading = [
        (term_label(polynomial.basis.indices[row], runs.inputs.names), share_text(terms, row))
        for row in order[terms.value[order] >= 5e-4]
    ]
    return [
        table_text([("leading terms", "share of variance"), *leading]),
        f"Noise, the runs' scatter about the polynomial: {noise_std}\n{sampling}",
    ]
