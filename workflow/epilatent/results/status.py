"""What a failed step leaves behind, for the index page and the command's exit code."""

from dataclasses import asdict, dataclass

from epilatent.results.atomic import read_json, write_json
from epilatent.results.folder import Folder


@dataclass(frozen=True)
class StepError:
    message: str
    bad_input: bool


def record_error(folder: Folder, job: str, error: StepError) -> bool:
    try:
        write_json(folder.errors / f"{job}.json", asdict(error))
    except OSError:  # the error may be that the disk is full
        return False
    return True


def recorded_errors(folder: Folder) -> list[StepError]:
    errors = (StepError(**read_json(path)) for path in sorted(folder.errors.glob("*.json")))
    return list(dict.fromkeys(errors))
