"""This installation: its version, and where the workflow, notebooks and examples are."""

from pathlib import Path

VERSION = "0.1.0"
PACKAGE = Path(__file__).parent
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "workflow" / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
NOTEBOOK = ROOT / "notebooks" / "report.ipynb"
EXAMPLES = ROOT / "config" / "config.yaml"
INCLUDES = PACKAGE / "modelling" / "include"
