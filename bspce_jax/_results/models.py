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


class EmulatorModel:
    """One part of an `Emulator`.

    Attributes:
        output: The name of the output, or of the shared component, that it predicts.
        description: Its transform, its map of the inputs and its kind.
        weight: Its share in that output's average.
    """

    def __init__(self, output: str, member: Member) -> None:
        self.output, self.weight, self._member = output, member.weight, member
        self.description = f"{member.variables}; {member.kind}"

    @cached_property
    def posterior(self) -> Posterior:
        """The expansion, on the transformed scale. Its `y` is the runs less any residual.

        Its draws come from a few states of the emulator's chains, of which no record is kept. So
        its `sampler` is None, and its `diagnostics` and `diverging` are NaN.
        """
        member, process = self._member, self._member.process
        basis, coefficients = process.basis, process.coefficients
        mean = coefficients.mean(axis=0)
        residual = process.mean_at(member.x)[:, 0] - design_of(basis, member.x) @ mean
        y = (member.transformed - residual)[:, None]
        runs = Runs(process.inputs, member.x, y, (self.output,), ())
        states, terms = member.log_ratios.shape
        layout = Layout(1, process.size, terms, states)
        log_ratios = member.log_ratios[np.array(process.states)]
        ratio = np.exp(log_ratios.astype(float)).sum(axis=1)
        fields = {"coefficients": coefficients, "noise": process.noise_std}
        fields["r2"] = ratio / (1 + ratio)
        arrays = {name: field[None, None] for name, field in fields.items()}
        summary = {
            "mean": mean[None],
            "variance": (coefficients / scaling_of(y).unit).var(axis=0)[None],
            "noise": process.noise_std.mean(keepdims=True),
            **dict.fromkeys(("rhat", "ess"), np.full(1, np.nan)),
        }
        draws = Draws(layout, summary, arrays | {"log_ratios": log_ratios[None, layout.kept_draws]})
        # The prior and the sampler are those with which `select` refits.
        refit = Gibbs(chains=1, draws=process.size)
        return Posterior(Problem(basis, runs, DecayR2D2(), refit, 0, np.zeros(1, int)), draws)

    def __repr__(self) -> str:
        return f"Model({self.output!r}: {self.description}, weight={self.weight:.2f})"


def choice_text(members: Sequence[Member]) -> str:
    """One output's models in a line, such as "log y; polynomial 70%, with residual 30%"."""
    shares: dict[str, Counter[str]] = {}
    for member in members:
        kind = "polynomial" if member.process.covariance is None else "with residual"
        shares.setdefault(member.variables, Counter())[kind] += round(100 * member.weight)
    if not shares:
        return "constant"
    # Rounded shares must still sum to 100.
    first = shares[members[0].variables]
    first[next(iter(first))] += 100 - sum(kinds.total() for kinds in shares.values())
    return " + ".join(
        f"{variables}; " + ", ".join(f"{kind} {share}%" for kind, share in kinds.most_common())
        for variables, kinds in sorted(shares.items(), key=lambda item: -item[1].total())
    )
