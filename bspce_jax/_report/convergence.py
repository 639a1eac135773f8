"""The report's section on whether the sampler did its job."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from .._caveats.sampling import ESS_LIMIT, RHAT_LIMIT
from .._results.posterior import Posterior
from .markup import note, table, tag
from .survey import Survey


def convergence(survey: Survey) -> Iterator[Element]:
    if not isinstance(survey.result, Posterior) or len(survey.varying) == 0:
        return
    sampler, checks = survey.result.sampler, survey.result[survey.varying].diagnostics
    if sampler is None:
        return
    yield tag("h2", "Sampling")
    yield note(
        f"The intervals come from {sampler.chains * sampler.draws:,} plausible fits, which the "
        f"{type(sampler).__name__} sampler drew in {sampler.chains} separate searches, or chains. "
        "The table has the worst output's figures."
    )
    worst = [
        ("disagreement of the chains (R-hat)", f"{checks.rhat.max():.3f}", f"at most {RHAT_LIMIT}"),
        ("worth in independent draws", f"{checks.ess.min():,.0f}", f"at least {ESS_LIMIT}"),
        ("steps that broke down numerically", f"{checks.divergences.max():,}", "few or none"),
    ]
    yield table(["check", "value", "should be"], worst)
