"""A program's text, with what it includes."""

import re
from dataclasses import dataclass
from pathlib import Path

from epilatent.errors import InputError
from epilatent.paths import INCLUDES

_MOST_BYTES = 5_000_000
_INCLUDE = re.compile(r"""\s*#include\s+["<']?([^\s"'>]+\.\w+)["'>]?\s*(?://.*)?""")


@dataclass(frozen=True)
class Source:
    text: str
    origins: tuple[tuple[str, int], ...]
    """For each line, its file and its number there."""

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(file for file, _ in self.origins))

    def place(self, line: int | None = None) -> str:
        """As in `model.stan, line 3`, for a line of the whole text."""
        if not line:
            return self.origins[0][0]
        return "{}, line {}".format(*self.origins[min(line, len(self.origins)) - 1])


def read_source(path: Path, within: tuple[Path, ...] = ()) -> Source:
    """With each `#include` line replaced. JAGS has no includes, but ours use Stan's spelling."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(
                f"{path}: a program is at most {_MOST_BYTES:,} bytes. Is this the data?"
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read this program: {error.strerror}") from None
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines: list[str] = []
    origins: list[tuple[str, int]] = []
    for number, line in enumerate(re.split(r"\r\n?|\n", data.decode(encoding, "replace")), start=1):
        inner = Source("" if (found := _INCLUDE.fullmatch(line)) else line, ((str(path), number),))
        lines.append(inner.text)
        origins += inner.origins
        if found:
            homes = [*(one.parent for one in (path, *within)), INCLUDES]
            target = next((home / found[1] for home in homes if (home / found[1]).is_file()), None)
            if not target or target.resolve() in map(Path.resolve, (path, *within)):
                fault = "includes itself" if target else "is not beside the program"
                raise InputError(f"{path}, line {number}: {found[1]} {fault}. Correct that line")
            inner = read_source(target, (*within, path))
            lines.append(inner.text)
            origins += inner.origins
    return Source("\n".join(lines), tuple(origins))
