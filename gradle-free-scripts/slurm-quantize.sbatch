#!/usr/bin/env bash
#SBATCH --job-name=latq
#SBATCH --output=latq-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#
# Quantizes a sharded model with one array task per part:
#
#   sbatch --array=1-8 --cpus-per-task=16 gradle-free-scripts/slurm-quantize.sbatch IN OUT [FLAGS]
#
# IN and OUT must be on a file system that all nodes share. FLAGS go to "latq quantize".
# LATQ names the launcher; by default it is that of the checkout from which the job is submitted.
# To run only some parts again, give their numbers and the count: PARTS=8 sbatch --array=3,5 ...
set -euo pipefail

if [ $# -lt 2 ] || [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
  echo "usage: sbatch --array=1-N slurm-quantize.sbatch IN OUT [FLAGS]" >&2
  exit 2
fi
if [ -z "${PARTS:-}" ] &&
  { [ "${SLURM_ARRAY_TASK_MIN:?}" != 1 ] || [ "$SLURM_ARRAY_TASK_MAX" != "$SLURM_ARRAY_TASK_COUNT" ]; }; then
  echo "slurm-quantize: the array must be 1-N; to run only some parts, set PARTS=N" >&2
  exit 2
fi

# Slurm runs a copy of this script, so its own path does not lead to the launcher.
latq=${LATQ:-$SLURM_SUBMIT_DIR/gradle-free-scripts/latq}
if ! command -v "$latq" >/dev/null; then
  echo "slurm-quantize: $latq is missing; set LATQ to the path of gradle-free-scripts/latq" >&2
  exit 2
fi
exec "$latq" quantize --part "$SLURM_ARRAY_TASK_ID/${PARTS:-$SLURM_ARRAY_TASK_COUNT}" "$@"
