"""The options, and the fit, that `bspce fit` and `bspce co2` share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import bspce_jax as bp

from .console import note
from .destinations import check_folder
from .failures import Steps, explain
from .options import add_seed, nonempty, whole

_SAMPLERS = {"gibbs": "Gibbs", "nuts": "NUTS"}
_CONNECT_SECONDS = 5


def add_sampling_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--sampler", choices=_SAMPLERS, help="default: the fastest that is sound for the prior")
    add(
        "--select",
        type=_size,
        metavar="N|auto",
        help="keep N terms for each output and refit them; auto chooses N",
    )
    add_execution_options(parser)


def add_execution_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_seed(parser)
    add(
        "--checkpoint",
        type=nonempty,
        metavar="DIR",
        help="keep the draws in this folder; the same command resumes from it",
    )
    add("--scheduler", type=nonempty, metavar="ADDRESS", help="sample on this Dask cluster")
    add("--json", action="store_true", help="print the results as JSON")


def _size(text: str) -> int | str:
    try:
        return text if text == "auto" else whole(1)(text)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"must be auto or a number of terms, got {text!r}") from None


def sample(
    arguments: Namespace, basis: "bp.Basis", x: Any, y: Any, prior: Any, steps: Steps
) -> "bp.Posterior":
    """Fit, then select if asked. Should selection fail, the full posterior is the result."""
    sampler = arguments.sampler and getattr(bp, _SAMPLERS[arguments.sampler])()
    folder, size = arguments.checkpoint, arguments.select
    missing = "skip" if getattr(arguments, "skip_missing", False) else "error"
    with execution(arguments) as options:
        posterior = bp.fit(basis, x, y, prior=prior, sampler=sampler, missing=missing, **options)
        if size:
            with steps.attempt("--select failed, so the results are those of the full model"):
                posterior = posterior.select(
                    None if size == "auto" else size,
                    checkpoint=folder and Path(folder, f"select-{size}"),
                    executor=options["executor"],
                )
    return posterior


@contextmanager
def execution(arguments: Namespace) -> Iterator[dict[str, Any]]:
    """The seed, checkpoint and executor that the execution options ask for, as keywords."""
    if arguments.checkpoint:
        check_folder("--checkpoint", arguments.checkpoint)
    with _cluster(arguments.scheduler) if arguments.scheduler else nullcontext() as executor:
        yield {"seed": arguments.seed, "checkpoint": arguments.checkpoint, "executor": executor}


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask; install "dask[distributed]".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OSError(
            f"--scheduler {address}: no Dask scheduler answers ({explain(error)}); "
            "give the address that the scheduler printed, such as tcp://HOST:8786."
        ) from None
    with client:
        if not client.nthreads():
            note(f"The scheduler at {address} has no workers yet; waiting for one.")
        yield client
