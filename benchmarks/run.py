"""Print the tables of docs/performance.md: `make benchmark SUITE="national latent_class"`."""

import argparse
import os
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the workflow's jobs

import rjags
import scale
import speed

SUITES = {
    "sampler": speed.sampler,
    "engines": speed.engines,
    "commands": speed.commands,
    "custom": rjags.custom,
    "growth": scale.growth,
    "national": scale.national,
    "largest": scale.largest,
}
USUAL = ("sampler", "engines", "commands", "custom", "growth")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", nargs="?", choices=SUITES, help=f"default: {', '.join(USUAL)}")
    parser.add_argument("only", nargs="*", help="the rows to run; default: all")
    parser.add_argument("--keep", type=Path, help="leave the results in this new folder")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for name in [options.suite] if options.suite else USUAL:
            scratch = (options.keep or Path(temporary)).absolute() / name
            scratch.mkdir(parents=True, exist_ok=True)
            SUITES[name](scratch, options.only)


if __name__ == "__main__":
    main()
