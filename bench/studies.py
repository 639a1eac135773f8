"""Rerun the case studies of Bürkner, Kröker, Oladyshkin and Nowak with their priors.

Each finished row is stored, so the same command resumes; the cheapest rows go first. Rows of one
study and number of runs share a process and a full fit, which is repeated if one is missing.
Seconds are wall time with compilation; for a selected model, they are those of the refit.
A row that fails or passes --limit stays marked as not run, and the others go on.
"""

import itertools
import sys
from pathlib import Path

from bench import cases, harness
from bench.study_fits import EFFORT, ROWS, cost, measure
from bench.study_tables import stored, tables


def _options():
    flags = harness.parser(__doc__)
    cases.add_data_flag(flags)
    flags.add_argument("--paper-results", type=Path, help="folder of the authors' figures, as CSV")
    studies, models = ({getattr(row, field) for row in ROWS} for field in ("study", "model"))
    flags.add_argument("--only", nargs="+", choices=sorted(studies), help="the studies")
    flags.add_argument("--runs", nargs="+", type=int)
    flags.add_argument("--models", nargs="+", choices=sorted(models))
    flags.add_argument("--repeats", type=int, default=10, help="of each noise level")
    for name in EFFORT:
        flags.add_argument(f"--{name.replace('_', '-')}", type=int, help="of the Gibbs sampler")
    flags.add_argument("--limit", type=float, help="seconds after which a process is given up")
    flags.add_argument("--again", action="store_true", help="replace stored rows")
    flags.add_argument("--table", action="store_true", help="print what is stored; fit nothing")
    return harness.parse(flags, runs=[3, 10], repeats=2, warmup=50, draws=50, max_thinning=1)


def _wanted(row, options):
    filters = ((row.study, options.only), (row.runs, options.runs), (row.model, options.models))
    return all(allowed is None or value in allowed for value, allowed in filters)


def _is_due(row, options):
    """Published data and further repeats replace a stored row, but never the other way round."""
    record = stored(row, options.quick)
    return (
        record is None
        or options.again
        or record.get("repeats", options.repeats) < options.repeats
        or (options.data is not None and not record.get("published", True))
    )


def _finishes(rows, options):
    process = harness.SPAWN.Process(target=measure, args=(rows, options))
    process.start()
    try:
        process.join(options.limit)
    finally:
        process.kill()
        process.join()
    return process.exitcode == 0


def main():
    options = _options()
    rows = [row for row in ROWS if _wanted(row, options)]
    if not rows:
        sys.exit("No row has this study, runs and model; --table alone lists them all.")
    due = [] if options.table else [row for row in rows if _is_due(row, options)]
    unfinished = []
    for (study, runs), group in itertools.groupby(sorted(due, key=cost), lambda row: row[:2]):
        name = f"{study}, {runs} runs"
        with harness.Stopwatch() as clock:
            if not _finishes(list(group), options):
                unfinished.append(name)
        print(f"{name}: {clock.seconds:.0f} s", file=sys.stderr)
    print(harness.write_tables("studies", options, tables(rows, options)))
    if unfinished:
        sys.exit(f"Failed or out of time: {'; '.join(unfinished)}.")


if __name__ == "__main__":
    main()
