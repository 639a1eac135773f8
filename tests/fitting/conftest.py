import pytest

from bspce_jax._workflows.fit import sampling


@pytest.fixture
def sampled(monkeypatch):
    """The first output of each task that is handed out from now on."""
    firsts, original = [], sampling.traces_of

    def traces_of(problem, reduction, layout, outputs):
        firsts.append(int(outputs[0]))
        return original(problem, reduction, layout, outputs)

    monkeypatch.setattr(sampling, "traces_of", traces_of)
    return firsts
