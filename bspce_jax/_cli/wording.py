"""The library's advice, which is for Python callers, in terms of the command's options."""

import re
from collections.abc import Callable
from typing import Any

_REWORDINGS = {
    r"Lower the degree, lower q .* degree=None\.": "Lower --degree, or leave it out.",
    r"result\[output\] has any one": "--json has them all",
    r"so pass candidates": "so pass --candidates",
    r"runs from basis\.design": "runs from bspce design",
    r"which suggest\b": "which bspce suggest",
    r"(Try|Or use|as) emulate\b": r"\1 bspce emulate",
    r"give emulate their joint distribution as a Dependent": (
        "state their joint distribution in the inputs' file and use bspce emulate"
    ),
    r"Pass Dependent inputs to emulate, .*": "Use bspce emulate.",
    r"suggest\(runs, threshold=\.\.\.\)": "bspce suggest --above",
    r"so look at the draws,": "so look at the --report,",
    r"Give the noise,": "Give --noise,",
    r"Raise the degree": "Raise --degree",
    r"Use the default prior, or a lower degree": "Leave out --prior, or pass a lower --degree",
    r"Use the default prior, or one with .*": "Leave out --prior.",
    r"Give the sampler more [\w ]+": (
        "Compare with another --seed, or give the sampler more steps from Python"
    ),
    r"leave those runs out, .* the command line has (--failed-value \S+)\.": (
        r"pass \1 to leave those runs out."
    ),
    r"LogNormal's arguments are": "A lognormal input's mean and std are",
    r"only these values as Empirical": "only these values by a file of samples",
    r"Use transform='auto'": "Leave out --transform",
    r"emulate with transform=None": "emulate with --transform none",
    r"pass its times or positions as grid": "pass --grid",
    r"Widen the bounds": "Widen --bounds",
    r"or use fit\.": "or use bspce fit.",
    r"repeat the call": "repeat the command",
    r'method="(\w+)"': r"--method \1",
}
_ROWS = re.compile(r"\brow(s?) ([\d, ]+(?:and [\d,]+(?: more)?)?) \(counting from 0\)")


def in_command_terms(text: str, lines: Any = None) -> str:
    """With the `lines` of a table's rows, runs are named by their place in the file."""
    for advice, reworded in _REWORDINGS.items():
        text = re.sub(advice, reworded, text)
    if lines is None:
        return text

    def in_file(rows: re.Match[str]) -> str:
        numbers = re.sub(r"\b\d+\b(?![\d,]* more)", lambda row: str(lines[int(row[0])]), rows[2])
        return f"line{rows[1]} {numbers}"

    return _ROWS.sub(in_file, text)


def rewrapped(summary: str, reword: Callable[[str], str]) -> str:
    """A printed summary, reworded. Its caveats are joined for that, and then wrapped again."""
    from .._common.text import paragraph

    def caveat(wrapped: re.Match[str]) -> str:
        return paragraph(reword(wrapped[1].replace("\n    ", " ")), "  - ")

    summary = re.sub(r"^  - (\S.*(?:\n    \S.*)*)", caveat, summary, flags=re.MULTILINE)
    return in_command_terms(summary)
