"""A finished job's record: the fingerprint of all that it read, and the hash of all that it made.

Stamps live with the results, so they hold wherever the folder is copied, whatever the clocks say.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epilatent.results.atomic import read_json, write_json
from epilatent.results.folder import Folder


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()


def file_hash(path: str | Path) -> str | None:
    """None for a file that cannot be read: the step that needs it says why."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def frame_hash(frame: Any) -> str:
    return hashlib.sha256(frame.to_csv().encode()).hexdigest()


def _state(path: Path) -> str | bool | None:
    # A notebook is the user's to edit, and its being there is enough.
    return path.is_file() if path.suffix == ".ipynb" else file_hash(path)


@dataclass(frozen=True)
class Stamp:
    folder: Folder
    job: str
    fingerprint: str
    products: tuple[str, ...] = ()
    """Files and folders, from the top of `folder`."""

    @property
    def _path(self) -> Path:
        return self.folder.work / "stamps" / f"{self.job}.json"

    def write(self) -> None:
        tops = [self.folder / name for name in self.products]
        files = {
            path.relative_to(self.folder.path).as_posix(): _state(path)
            for top in tops
            for path in (sorted(top.iterdir()) if top.is_dir() else [top])
        }
        write_json(self._path, {"fingerprint": self.fingerprint, "files": files})

    def holds(self, intact: bool = True) -> bool:
        """Whether the job last ran on these inputs and, if asked, its products are `intact`."""
        try:
            found = read_json(self._path)
            files = found["files"].items() if intact else ()
            return found["fingerprint"] == self.fingerprint and all(
                _state(self.folder / name) == state for name, state in files
            )
        except (OSError, ValueError, KeyError, TypeError):
            return False
