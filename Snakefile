# The workflow is in workflow/, where the Snakemake catalog and the wheel look for it.
include: "workflow/Snakefile"
