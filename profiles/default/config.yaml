# Snakemake loads this by itself and lets it override --profile, so it holds nothing else.
rerun-incomplete: true # a run that was killed goes on with no further option
# The default scheduler solves a program over all ready jobs after each one, which takes seconds.
scheduler: greedy
scheduler-subsample: 100
