# The workflow is in workflow/, where the Snakemake catalog and the wheel look for it.
include: "workflow/Snakefile"


# Snakemake takes no default target from an included file.
rule default:
    default_target: True
    input:
        rules.all.input,
