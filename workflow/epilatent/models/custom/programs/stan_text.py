"""The declarations of a Stan program."""

import re

_TYPE = re.compile(r"\s*(array\b)?\s*(\w+)(.*)", re.DOTALL)


def code_of(text: str) -> str:
    return re.sub(r""""[^"]*"|(?://|#).*|(?s:/\*.*?\*/)""", " ", text)


def declared(text: str, block: str) -> dict[str, bool]:
    """The variables of a block of nothing but declarations, and whether each is a container."""
    found = re.search(rf"(?:^|\}})\s*{block}\s*\{{((?:[^{{}}]|\{{[^{{}}]*\}})*)\}}", code_of(text))
    body, count = found[1] if found else "", 1
    while count:
        body, count = re.subn(r"\[[^][]*\]|\([^()]*\)", " ", body)
    statements = (_TYPE.match(re.sub(r"(?s)<.*>", " ", one)) for one in body.split(";"))
    return {
        name: bool(one[1]) or one[2] not in ("int", "real")
        for one in statements
        if one
        for name in re.findall(r"\w+", one[3])
    }


def observed(text: str) -> set[str]:
    """What stands on the left of a `~` or of a density's `|`."""
    code, index = code_of(text), r"\s*(?:\[[^;~|]*\])?\s*"
    return {
        *re.findall(rf"(\w+){index}~", code),
        *re.findall(rf"_lu?p[dm]f\s*\(\s*(\w+){index}\|", code),
    }
