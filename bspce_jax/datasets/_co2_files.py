"""The published CO2 files: their names, and their download into a cache."""

import hashlib
import os
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

from .._common.atomic import atomic_write
from .._common.cache import cache_root
from .._common.limits import MAX_TABLE_BYTES

SAMPLES, MEAN, STD = "InputParameters.txt", "mu.dat", "sigma.dat"
VALIDATION = "samples_10k__S_0010.dat"
DESIGNS = {27: "d2", 64: "d3", 125: "d4", 216: "d5", 1331: "d10"}

_COMMIT = "ce08c59796944228a559ea933df5d448a2f82ff4"
_URL = (
    "https://raw.githubusercontent.com/paul-buerkner/Bayesian-sparse-PCE/"
    f"{_COMMIT}/data/CO2_Response"
)
_TIMEOUT_SECONDS = 30


def points_file(runs: int) -> str:
    """The name of a design's inputs."""
    return f"{DESIGNS[runs]}/IntegrationPoints.txt"


def saturation_file(runs: int) -> str:
    """The name of a design's outputs."""
    return (
        f"{DESIGNS[runs]}/Tad_Fkt5023_MR0_P0_MC{runs}_N250_T8640000.000000"
        "_tP-1.000000_tMR-1.000000_alpha0.500000__S_0000.dat"
    )


BLOB_IDS = {
    SAMPLES: "ae92a22a6d717eba5528b7e6b0e73368c4f55a02",
    MEAN: "703184d4513c770a304755a4f5c49f3590ef8fb2",
    STD: "1d5404209712297f8d9bc8c7bb51707860c7cf1f",
    VALIDATION: "f980152d19431156e262186b3e0b2db0013b69b6",
    points_file(27): "5c77bafde8124e0ff6ae09668bd32fdbc4f7d0ef",
    points_file(64): "d451adb70e1150ceaafe4d2c68692df2d15b91b8",
    points_file(125): "9aae795769bd74b4a147e096dd854a9bff4ce09c",
    points_file(216): "ddb23b10c297e9f96ffc9732240731d44258ee69",
    points_file(1331): "813cae2ff16048bbfceff24d628e91353fa0e0e3",
    saturation_file(27): "fc7697f27f6bf8ebd2823ac2cfac0afeb0743d30",
    saturation_file(64): "aec012b85b9722a94e171181046063e9b541199d",
    saturation_file(125): "8426c7be44abbeae153fde18b31b75a5c8f09448",
    saturation_file(216): "7489737eb5f792739b1d5859a1956fdbb8f49ab8",
    saturation_file(1331): "957adaeec1b4058a61e7e1ff091d9d27dd99b8b4",
}
"""Each file's git blob id in the authors' repository, at the commit above."""


def download(runs: int, url: str | None, cache: str | os.PathLike[str] | None) -> Path:
    """The cache folder, holding verified copies of the files that a design needs."""
    url = (url or os.environ.get("BSPCE_CO2_URL") or _URL).rstrip("/")
    if not url.startswith(("https://", "http://")):
        raise ValueError(
            f"url (or BSPCE_CO2_URL) must start with https:// or http://, got {url!r}."
        )
    folder = cache_root(cache) / "co2"
    for name in (SAMPLES, MEAN, STD, points_file(runs), saturation_file(runs)):
        _fetch(url, folder, name)
    # The built-in model stands in for these runs, and `test_source` says so.
    with suppress(OSError):
        _fetch(url, folder, VALIDATION)
    return folder


def _fetch(url: str, folder: Path, name: str) -> None:
    path, address = folder / name, f"{url}/{name}"
    if path.is_file() and _blob_id(path.read_bytes()) == BLOB_IDS[name]:
        return
    way_out = "try again, or name a folder that holds the published files"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(
            f"Cannot write to the cache {folder} ({error.strerror}); "
            "set BSPCE_CACHE_DIR to another folder."
        ) from None
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            content = response.read(MAX_TABLE_BYTES)
    except (OSError, HTTPException) as error:
        reason = " ".join(str(getattr(error, "reason", error)).split())
        raise OSError(f"Cannot download {address} ({reason}); {way_out}.") from None
    if _blob_id(content) != BLOB_IDS[name]:
        raise OSError(f"{address} is not the published file (its git blob id differs); {way_out}.")
    with atomic_write(path) as file:
        file.write(content)


def _blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()
