"""The default prior against the paper's two on the CO2 case, all scored on the same test points.

The RMSE is the paper's: that of a draw, averaged over draws and locations. It needs few effective
samples, so every prior gets two short chains.
"""

from dataclasses import replace

import bspce_jax as bp
from bench import cases, harness
from bspce_jax.datasets import score_co2


def _thinned(data, every):
    kept = {name: getattr(data, name)[..., ::every] for name in ("y", "radii", "mean", "std")}
    return replace(data, **kept, _find_test_y=lambda: data.test_y[:, ::every])


def _rows(options):
    sampler = bp.Gibbs(chains=2, warmup=options.steps, draws=options.steps, max_thinning=1)
    for runs in options.runs:
        data = _thinned(cases.co2_data(options.data, runs), options.every)
        settings = {
            "R2D2(0.9, 10)": cases.co2(data, 0.9, 10),
            "R2D2(0.5, 2)": cases.co2(data, 0.5, 2),
            "default": cases.co2(data)._replace(prior=None),
        }
        scores = {name: score_co2(one.fit(sampler=sampler), data) for name, one in settings.items()}
        for measure in ("rmse", "rmse_of_mean"):
            row = {name: getattr(score, measure) for name, score in scores.items()}
            *papers, default = row.values()
            title = f"{measure}: {data.source}, tested against the {data.test_source}"
            yield title, {"runs": runs} | row | {"lower by": f"{1 - default / min(papers):.0%}"}


def main():
    flags = harness.parser(__doc__)
    cases.add_data_flag(flags)
    flags.add_argument("--runs", nargs="+", type=int, default=[27, 64, 125])
    flags.add_argument("--every", type=int, default=1, help="take every so many locations")
    flags.add_argument("--steps", type=int, default=150, help="of warm-up, and draws, per chain")
    options = harness.parse(flags, runs=[27], every=50, steps=20)
    harness.quiet()
    harness.report("co2-priors", options, _rows(options))


if __name__ == "__main__":
    main()
