"""The caveats that the runs alone give, before anything is fitted."""

from .._inputs.repeats import distinct_points, point_labels
from .._inputs.runs import Runs
from .._runtime.blas import single_threaded_blas
from .caveat import Caveat
from .dependence import dependence
from .design import few_levels, one_at_a_time, repeats
from .marginals import against_marginals
from .values import constants, gaps, markers_and_outliers


def run_caveats(runs: Runs, *, independent: bool = True) -> list[Caveat]:
    """Check the design and the results. `independent` is whether the inputs are declared so."""
    found = design_caveats(runs, independent=independent)
    found += [*markers_and_outliers(runs), *gaps(runs)]
    # On a curve, a moving feature may yet reach a point that is constant in the runs.
    return found + (constants(runs) if runs.grid is None else [])


@single_threaded_blas()
def design_caveats(runs: Runs, *, independent: bool = True) -> list[Caveat]:
    labels = point_labels(runs.x)
    x = distinct_points(runs.x, labels)
    axes, marginals = one_at_a_time(runs, x), against_marginals(runs, x)
    if axes:
        # Runs along the axes crowd together and have few levels too, and saying so adds nothing.
        return axes + [caveat for caveat in marginals if caveat.kind != "distribution"]
    tied = dependence(runs, x) if independent else []
    return [*tied, *marginals, *repeats(runs, labels), *few_levels(runs, len(x))]
