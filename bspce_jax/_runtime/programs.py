"""Compiled programs kept on disk for the next process, with no change to JAX's settings."""

import hashlib
import os
import platform
import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from .._common.atomic import atomic_write
from .._common.cache import MOST_BYTES, programs_folder, shrink


def kept_or_compiled(lowered: Any, options: Any, device: Any) -> Any:
    """The program. Whatever goes wrong with the cache, it is merely compiled again."""
    # Users who have set up JAX's own cache, or switched it off, have made their choice.
    settings = jax.config.values
    theirs = settings["jax_compilation_cache_dir"] or not settings["jax_enable_compilation_cache"]
    if theirs or (folder := programs_folder()) is None:
        return lowered.compile(options)
    target = device.id, device.device_kind, device.client.platform_version, _processor()
    tools = jax.__version__, jaxlib.__version__, os.environ.get("XLA_FLAGS"), options
    digest = hashlib.sha256(f"{target} {tools} {lowered.in_avals} {lowered.as_text()}".encode())
    path = folder / f"{digest.hexdigest()}-cache"
    with suppress(Exception):
        # The compression's checksum tells a damaged file.
        content = zlib.decompress(path.read_bytes())
        path.touch()
        return deserialize_and_load(
            content, lowered.in_tree, lowered.out_tree, device.client, [device]
        )
    program = lowered.compile(options)
    with suppress(Exception):
        with atomic_write(path) as file:
            file.write(zlib.compress(serialize(program)[0], 1))
        shrink(folder, MOST_BYTES)
    return program


@cache
def _processor() -> str:
    """Its instructions, since the nodes of a cluster may share a home folder and differ."""
    with suppress(OSError):
        if found := re.search(r"(?m)^(flags|Features)\s*:.*", Path("/proc/cpuinfo").read_text()):
            return found[0]
    return f"{platform.node()} {platform.machine()} {platform.processor()}"
