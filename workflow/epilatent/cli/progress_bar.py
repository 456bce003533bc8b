"""A bar over the fits of a run, with the time left. It counts the draws that reach the disk."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

from epilatent.results.atomic import read_json


def _done(told: dict[str, str], names: list[str]) -> int:
    folders = (Path(told["workdir"], told["results"], name, ".work/fits") for name in names)
    return sum(1 for folder in folders for _ in folder.glob("*/*.nc"))


@contextmanager
def showing(message: Path) -> Iterator[None]:
    """`message` is where the Snakefile says what it has set out to do."""
    finished = threading.Event()

    def watch() -> None:
        while not (message.exists() and (told := read_json(message)).get("started")):
            if finished.wait(0.2):
                return
        names, total = list(told["fits"]), sum(told["fits"].values())
        style = "{desc} {n_fmt} of {total_fmt} |{bar}| {elapsed} gone, {remaining} left"
        with tqdm(desc="Fits", total=total, bar_format=style, leave=False, smoothing=0) as bar:
            while not finished.wait(0.5):
                with suppress(OSError):  # a batch is being moved into place
                    bar.n = min(_done(told, names), total)
                bar.set_description_str("Fits" if bar.n < total else "Writing results. Fits")

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
