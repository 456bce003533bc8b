"""Snakemake's side: the launch, the schedule, the lock, and the processes that run steps."""
