# Snakemake reads this by itself.
keep-going: true        # one failing analysis does not stop the others
rerun-incomplete: true  # after an interruption, run the same command again
scheduler: greedy       # starting the default solver takes longer than most jobs
