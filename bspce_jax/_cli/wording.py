"""The library's advice, which is for Python callers, in terms of the command's options."""

import re

_REWORDINGS = {
    r"Lower the degree, lower q .* degree=None\.": "Lower --degree, or leave it out.",
    r"posterior\[output\] has any one": "--json has them all",
    r"so pass candidates": "so pass --candidates",
    r"add runs from basis\.design": "add runs from bspce design",
    r"repeat the call": "repeat the command",
    r'method="(\w+)"': r"--method \1",
}


def in_command_terms(text: str) -> str:
    for advice, reworded in _REWORDINGS.items():
        text = re.sub(advice, reworded, text)
    return text
