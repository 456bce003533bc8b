"""Where the workflow, notebooks and examples are: in the checkout, or bundled in the wheel."""

from pathlib import Path

PACKAGE = Path(__file__).parent
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
SNAKEFILE = ROOT / "workflow" / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
NOTEBOOK = ROOT / "notebooks" / "report.ipynb"
EXAMPLES = ROOT / "config" / "config.yaml"
