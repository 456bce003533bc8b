usage:
  mandatory-flags:
    desc: Install the epilatent package beside Snakemake first (see the README). No flag is needed.
    flags: ""
  software-stack-deployment:
    conda: false  # every rule runs in the environment that holds Snakemake and epilatent
    apptainer: false
    apptainer+conda: false
  report: true
