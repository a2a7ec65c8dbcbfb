#!/bin/bash
# An ensemble as a Slurm job array, with a last job that merges the shards.
#
#   bash slurm.sh SHARDS OUT.csv DECK [options of memspice run]
#   bash slurm.sh 100 runs.csv reset_spread.cir --runs 1meg
#
# It prints the number of the merging job. The folder must be one that all nodes see.
# sbatch takes the partition, account and time from SBATCH_PARTITION, SBATCH_ACCOUNT and
# SBATCH_TIMELIMIT. If shards run out of time, give the same command again: they resume.
# MEMSPICE names the program, and CPUS the cores of each shard.
set -euo pipefail

export MEMSPICE=${MEMSPICE:-memspice}
stage=submit
case ${1:-} in --shard | --merge) stage=$1 && shift ;; esac
if (($# < 3)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: bash slurm.sh SHARDS OUT.csv DECK [options of memspice run]" >&2
    exit 2
fi
shards=$1 out=$2 parts=${2%.csv}.shards

case $stage in
submit)
    mkdir -p -- "$parts"
    array=$(sbatch --parsable --job-name=memspice --array="0-$((shards - 1))" --cpus-per-task="${CPUS:-1}" \
        --output="$parts/%a.log" "$0" --shard "$@")
    # `afterany`, because a shard with a failed run has status 1 and is complete all the same.
    sbatch --parsable --job-name=memspice-merge --dependency="afterany:${array%%;*}" \
        --output="$parts/merge.log" "$0" --merge "$@"
    ;;
--shard)
    exec "$MEMSPICE" run "${@:3}" --threads "${SLURM_CPUS_PER_TASK:-1}" --resume \
        --shard "$SLURM_ARRAY_TASK_ID/$shards" --measures "$parts/$SLURM_ARRAY_TASK_ID.csv"
    ;;
--merge)
    files=()
    for ((shard = 0; shard < shards; shard++)); do files+=("$parts/$shard.csv"); done
    exec "$MEMSPICE" merge --output="$out" -- "${files[@]}"
    ;;
esac
