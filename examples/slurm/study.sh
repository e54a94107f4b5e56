#!/usr/bin/env bash
# A study's driver as a small job of its own, for a site that allows no long process on a login node:
#   sbatch study.sh clinic.yaml
# It submits the workers' jobs itself. If its time runs out, submit it again, and it goes on.
#
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=2-00:00:00
set -euo pipefail

exec simsurf study "$1" --on slurm --workers "${WORKERS:-64}" --sbatch=--time="${JOB_TIME:-04:00:00}" "${@:2}"
