"""What an emulator is made of, for its users."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._basis.basis import design_of
from .._inference.draws import Draws, Layout
from .._inference.problem import Problem
from .._inference.samplers.gibbs import Gibbs
from .._inputs.runs import Runs
from .._models.priors.decay import DecayR2D2
from .._models.scaling import scaling_of
from .members import Member
from .posterior import Posterior


class Model:
    """One part of an `Emulator`.

    Attributes:
        output: The name of the output, or of the shared component, that it predicts.
        description: Its transform, its map of the inputs and its kind.
        weight: Its share in that output's average.
    """

    def __init__(self, output: str, part: Member) -> None:
        self.output, self.weight, self._part = output, part.weight, part
        self.description = f"{part.variables}; {part.kind}"

    @cached_property
    def posterior(self) -> Posterior:
        """The expansion, on the transformed scale. Its `y` is the runs less any residual.

        Its draws come from a few states of one short chain, so it has no R-hat.
        """
        part, process = self._part, self._part.process
        basis, coefficients = process.basis, process.coefficients
        mean = coefficients.mean(axis=0)
        residual = process.mean_at(part.x)[:, 0] - design_of(basis, part.x) @ mean
        y = (part.transformed - residual)[:, None]
        runs = Runs(process.inputs, part.x, y, (self.output,), ())
        states, terms = part.log_ratios.shape
        layout = Layout(1, process.size, terms, states)
        ratio = np.exp(part.log_ratios.astype(float)).sum(axis=1)[np.array(process.states)]
        draws = Draws.empty(layout, 1)
        fields = dict.fromkeys(draws.fields, np.zeros(())) | {
            "coefficients": coefficients,
            "noise": process.noise_std,
            "r2": ratio / (1 + ratio),
            "log_ratios": part.log_ratios[np.array(process.states)[layout.kept_draws]],
        }
        summary = {
            "mean": mean,
            "variance": (coefficients / scaling_of(y).unit).var(axis=0),
            "noise": process.noise_std.mean(),
            "rhat": np.nan,
            "ess": states,
            "thinning": 1,
        }
        draws.write(0, [({name: np.asarray(value) for name, value in summary.items()}, fields)])
        sampler = Gibbs(chains=1, draws=process.size)
        return Posterior(Problem(basis, runs, DecayR2D2(), sampler, 0, np.zeros(1, int)), draws)

    def __repr__(self) -> str:
        return f"Model({self.output!r}: {self.description}, weight={self.weight:.2f})"


def choice_text(parts: Sequence[Member]) -> str:
    """One output's models in a line, such as "log y; polynomial 70%, with residual 30%"."""
    shares: dict[str, Counter[str]] = {}
    for part in parts:
        kind = "polynomial" if part.process.covariance is None else "with residual"
        shares.setdefault(part.variables, Counter())[kind] += round(100 * part.weight)
    if not shares:
        return "constant"
    # Rounded shares must still sum to 100.
    first = shares[parts[0].variables]
    first[next(iter(first))] += 100 - sum(kinds.total() for kinds in shares.values())
    return " + ".join(
        f"{variables}; " + ", ".join(f"{kind} {share}%" for kind, share in kinds.most_common())
        for variables, kinds in sorted(shares.items(), key=lambda item: -item[1].total())
    )
