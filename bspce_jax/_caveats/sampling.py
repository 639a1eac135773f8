"""Draws that may not represent the posterior."""

import numpy as np

from .._inference.draws import Draws
from .._inputs.runs import Runs
from .caveat import Caveat, about

RHAT_LIMIT = 1.05
ESS_LIMIT = 100
DIVERGENT_SHARE = 0.01


def sampling_caveats(runs: Runs, draws: Draws) -> list[Caveat]:
    summary, total = draws.summary, draws.layout.chains * draws.layout.draws
    unsettled = (summary["rhat"] > RHAT_LIMIT) | (summary["ess"] < ESS_LIMIT)
    diverged = summary["divergences"] > DIVERGENT_SHARE * total * summary["thinning"]
    return [
        *about(
            runs,
            np.flatnonzero(summary["failed"]),
            "failed",
            "serious",
            "Sampling failed numerically for {}, so the results there are NaN. Look for huge "
            "values among the runs, or try another seed.",
        ),
        *about(
            runs,
            np.flatnonzero(unsettled & (summary["thinning"] > 0)),
            "unconverged",
            "doubt",
            "The chains did not converge for {}: the sampler's separate searches disagree, or have "
            "seen too little, so another seed may give other results. Give the sampler more draws "
            "or a higher max_thinning.",
        ),
        *about(
            runs,
            np.flatnonzero(diverged),
            "divergent",
            "doubt",
            f"Over {DIVERGENT_SHARE:.0%} of the sampler's steps diverged for {{}}: they broke "
            "down numerically, so it may have missed some plausible fits. Give the sampler more "
            "warmup.",
        ),
    ]
