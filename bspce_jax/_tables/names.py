"""Comparing column names, and keeping them text in a spreadsheet."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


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


def find_columns(names: Sequence[str], expected: Sequence[str]) -> dict[str, list[int]]:
    """The columns that bear each expected name; letter case counts only where it must."""
    wanted = {tidy(name) for name in expected}
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        if name in wanted:
            exact.setdefault(name, []).append(column)
        else:
            loose.setdefault(folded(name), []).append(column)
    return {name: exact.get(tidy(name)) or loose.get(folded(name), []) for name in expected}


def shown(text: str) -> str:
    """`text` quoted and cut short, for a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Sequence[str]) -> str:
    """The first few of `names`, for a message."""
    return ", ".join(map(shown, names[:8])) + (", ..." if len(names) > 8 else "")


def suggestion(word: str, options: Iterable[str]) -> str:
    """A question that offers the option nearest to `word`, if any is near."""
    close = difflib.get_close_matches(word.casefold(), list(options), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
