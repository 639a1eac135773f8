"""Reading inputs.toml: one table per input, which describes its distribution."""

import math
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

import bspce_jax as bp

from ..._common.arguments import real
from ..._common.limits import MAX_INPUTS
from .dependence import dependence_tables, dependent
from .files import PathLike, decode, label, located, read_bytes
from .names import listed, shown, suggestion, tidy
from .parameters import Parameter, is_parameter_file, parse_parameters
from .settings import FILE_OPTIONS, Settings, check_keys, read_file

_PARAMETRIC = {
    "uniform": ("Uniform", ("lower", "upper")),
    "normal": ("Normal", ("mean", "std")),
    "lognormal": ("LogNormal", ("mean", "std")),
}
_KINDS = (*_PARAMETRIC, "empirical", "moments")
_CHOICES = f"{listed(_KINDS)} or a name from scipy.stats"
_FILE_OPTIONS = ("column", *FILE_OPTIONS)
_EXAMPLE = 'such as [porosity] followed by distribution = "uniform", lower = 0.1 and upper = 0.3'


def read_inputs(path: PathLike) -> "dict[str, Any] | bp.Dependent":
    """The marginal of each input, by name, in the file's order. SALib's parameter file does too.

    If the file states a dependence, the result is the joint law instead.

    Raises:
        ValueError: One line that names the file, the table and the key.
    """
    with located(label(path)):
        tables = parse_tables(decode(read_bytes(path), label(path)))
        if not tables:
            raise ValueError(f"there are no inputs; write a table for each, {_EXAMPLE}.")
        if len(tables) > MAX_INPUTS:
            raise ValueError(f"{len(tables):,} inputs are over the limit of {MAX_INPUTS:,}.")
        joint = {name: tables.pop(name) for name in dependence_tables(tables)}
        if len(joint) > 1:
            raise ValueError("[dependence] and [correlation] mean the same; keep one of them.")
        marginals: dict[str, Any] = {}
        for name, settings in tables.items():
            if isinstance(settings, Parameter):
                with located(f"line {settings.line}"):
                    marginals[name] = settings.marginal(label(path))
                continue
            if not isinstance(settings, dict):
                raise ValueError(f"{shown(name)} is not a table; write one per input, {_EXAMPLE}.")
            with located(f"[{name}]"):
                if not tidy(name) or tidy(name) in map(tidy, marginals):
                    raise ValueError("the name is blank or repeats another; rename it.")
                marginals[name] = _marginal(settings, Path(path).parent)
        for name, settings in joint.items():
            with located(f"[{name}]"):
                return dependent(settings, marginals, Path(path).parent)
    return marginals


def parse_tables(text: str) -> Settings:
    """The table of each input, or its `Parameter` if the text is SALib's."""
    if is_parameter_file(text):
        return parse_parameters(text)
    try:
        # Text pasted from a web page has no-break spaces, which TOML refuses.
        return tomllib.loads(text.replace("\xa0", " "))
    except RecursionError:
        raise ValueError("the brackets nest too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        position = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip().split("\n")[: int(position[1]) if position else None]
        tables = [line.strip() for line in lines[:-1] if line.lstrip().startswith("[")]
        line = lines[-1].strip()
        table = f"{tables[-1]}: " if tables and not line.startswith("[") else ""
        raise ValueError(
            f"{table}{shown(line)} is not valid TOML: {error}; {_syntax_advice(line, str(error))}."
        ) from None


def _syntax_advice(line: str, error: str) -> str:
    if "twice" in error or "overwrite" in error:
        return "give each table and key once"
    if "\\" in line:
        return "write paths with forward slashes"
    if line.startswith("["):
        return 'put a name with spaces or accents in straight quotes, as in ["flow rate"]'
    return 'write key = value, numbers like 0.5 and text in straight quotes like "uniform"'


def _marginal(settings: Settings, folder: Path) -> Any:
    settings = dict(settings)
    kind = settings.pop("distribution", None)
    if not isinstance(kind, str):
        nested = any(isinstance(value, dict) for value in settings.values())
        advice = 'a name with a dot needs quotes, as in ["a.b"]' if nested else f"use {_CHOICES}"
        found = f" (the keys are {listed(list(settings))})" if kind is None and settings else ""
        raise ValueError(f"needs the key distribution{found}: {advice}.")
    kind = kind.strip().casefold()
    if kind in _PARAMETRIC:
        constructor, keys = _PARAMETRIC[kind]
        check_keys(settings, keys)
        return getattr(bp, constructor)(*(real(key, settings[key]) for key in keys))
    if kind == "empirical":
        return _empirical(settings, folder)
    if kind == "moments":
        check_keys(settings, ["raw_moments"])
        return bp.Moments(_numbers(settings, "raw_moments"))
    return _scipy_law(kind, settings)


def _numbers(settings: Settings, key: str) -> list[float]:
    values = settings[key]
    if not isinstance(values, list):
        raise ValueError(f"{key} must be a list of numbers, such as [1, 2.5], got {values!r}.")
    for place, value in enumerate(values):
        if type(value) not in (int, float):
            raise ValueError(f"{key}[{place}] must be a number, got {value!r}.")
    # Whole numbers stay as they are, since high moments need all their digits.
    return values


def _empirical(settings: Settings, folder: Path) -> Any:
    if ("samples" in settings) == ("file" in settings):
        check_keys(settings, [], ["samples", "file", "weights", *_FILE_OPTIONS])
        raise ValueError("needs either the key 'samples' or the key 'file'.")
    weights = _numbers(settings, "weights") if "weights" in settings else None
    if "samples" in settings:
        check_keys(settings, ["samples"], ["weights"])
        return bp.Empirical(_numbers(settings, "samples"), weights)
    check_keys(settings, ["file"], ["weights", *_FILE_OPTIONS])
    return bp.Empirical(_read_samples(settings, folder), weights)


def _read_samples(settings: Settings, folder: Path) -> np.ndarray:
    table = read_file(settings, folder, [settings["column"]] if "column" in settings else [])
    if len(table.names) > 1:
        raise ValueError(
            f"{folder / settings['file']} has the columns {listed(table.names)}; choose with key "
            "'column'."
        )
    return table.values[:, 0]


def _scipy_law(kind: str, settings: Settings) -> Any:
    from scipy import stats  # Slow to import, and most files do without it.

    families = {
        name: family
        for name, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    if kind not in families:
        raise ValueError(
            f"unknown distribution {shown(kind)}{suggestion(kind, [*_KINDS, *families])}; "
            f"use {_CHOICES}."
        )
    family = families[kind]
    shapes = (family.shapes or "").replace(",", " ").split()
    continuous = isinstance(family, stats.rv_continuous)
    check_keys(settings, shapes, ["loc", "scale"] if continuous else ["loc"])
    law = family(**{key: real(key, value) for key, value in settings.items()})
    with np.errstate(invalid="ignore"):
        valid = not math.isnan(law.support()[0])
    if not valid:
        given = ", ".join(f"{key} = {value}" for key, value in settings.items())
        raise ValueError(f"{given} is outside the parameter range of scipy.stats.{kind}.")
    return law
