#!/usr/bin/env bash
# One shard of a spec for each task of a Slurm job array. A task that runs out of time resumes when it is
# submitted again. When all have finished:
#   simsurf merge shards/* --out results/merged
#
#SBATCH --array=1-8
#SBATCH --cpus-per-task=8
#SBATCH --mem=8G
#SBATCH --time=08:00:00
set -euo pipefail

shards=${SHARDS:-8} # the size of the whole array, also when only some of its tasks are submitted again
exec simsurf run "${1:-salemi2016-table1}" --shard "$SLURM_ARRAY_TASK_ID/$shards" \
  --out "shards/$SLURM_ARRAY_TASK_ID" --threads "${SLURM_CPUS_PER_TASK:-1}" --memory 7G
