# Snakemake loads this by itself and lets it override --profile, so it holds nothing else.
rerun-incomplete: true # a run that was killed goes on with no further option
