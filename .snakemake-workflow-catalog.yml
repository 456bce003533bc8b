usage:
  mandatory-flags:
    desc: Install the epilatent package beside Snakemake first (see the README). No flag is needed.
    flags: ""
  software-stack-deployment:
    conda: true  # through envs/environment.yaml; no rule has an environment of its own
    apptainer: false
    apptainer+conda: false
  report: true
