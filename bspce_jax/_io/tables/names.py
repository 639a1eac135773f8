"""Comparing column names, and keeping them text in a spreadsheet."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))
_UNIT = re.compile(r"(?<=.)(?:\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}| / \S+)$")
_SEPARATORS = dict.fromkeys(map(ord, " _-.()[]"))
_LINES_SHOWN = 10


def guarded(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def tidy(name: str) -> str:
    """`name` without its formula guard and its stray spaces."""
    name = " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())
    return name[1:].lstrip() if name and guarded(name[1:]) == name else name


def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def _without_unit(name: str) -> str:
    return _UNIT.sub("", tidy(name)).rstrip(" _")


def _squeezed(name: str) -> str:
    return folded(name).translate(_SEPARATORS)


def _stem(name: str) -> str:
    return _squeezed(_without_unit(name))


_Spelling = Callable[[str], str]
_SAME: list[tuple[_Spelling, _Spelling]] = [(str, tidy), (folded, folded)]
_ALIKE: list[tuple[_Spelling, _Spelling]] = [
    (_without_unit, tidy),
    (_squeezed, _squeezed),
    (_stem, _squeezed),
    (_squeezed, _stem),
]
"""How to compare a column's name with an expected one, strictest first. Only one of the two may
lose a unit, so that "depth (ft)" is never taken for "depth (m)"."""


def find_columns(
    names: Sequence[str], expected: Sequence[str], *, strict: bool = False
) -> dict[str, list[int]]:
    """The columns that bear each expected name.

    Letter case counts only where it must. Unless `strict`, so do word separators and a unit.
    """
    found: dict[str, list[int]] = {name: [] for name in expected}
    for of_column, of_expected in _SAME if strict else _SAME + _ALIKE:
        lacking = [name for name in expected if not found[name]]
        if not lacking:
            break
        taken = {column for columns in found.values() for column in columns}
        free: dict[str, list[int]] = {}
        for column, name in enumerate(names):
            if column not in taken and (spelling := of_column(name)):
                free.setdefault(spelling, []).append(column)
        found |= {name: free.get(of_expected(name), []) for name in lacking}
    return found


def shown(text: str) -> str:
    """`text` quoted and cut short, for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Sequence[str]) -> str:
    """The first few of `names`, for a message."""
    return ", ".join(map(shown, names[:8])) + (", ..." if len(names) > 8 else "")


def line_numbers(lines: Sequence[int]) -> str:
    """The first few of `lines`, for a message."""
    first = ", ".join(map(str, lines[:_LINES_SHOWN])) + ", ..." * (len(lines) > _LINES_SHOWN)
    return f"line{'s' * (len(lines) > 1)} {first}"


def suggestion(word: str, options: Iterable[str]) -> str:
    """A question that offers the option nearest to `word`, if any is near."""
    close = difflib.get_close_matches(word.casefold(), list(options), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
