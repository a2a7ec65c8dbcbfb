#!/bin/bash
# An ensemble as a Slurm job array, with a last job that merges the shards.
#
#   bash slurm.sh SHARDS OUT.csv DECK [options of memspice run]
#   bash slurm.sh 100 runs.csv reset_spread.cir --runs 1meg
#
# It checks the deck, and prints the number of the merging job. All nodes must see the folder.
# The shards' files, logs and plots go to OUT.shards, and the summary to merge.log there.
# sbatch takes the partition, account and time from SBATCH_PARTITION, SBATCH_ACCOUNT and
# SBATCH_TIMELIMIT. If shards run out of time, give the same command again: they resume.
# MEMSPICE names the program, and CPUS the cores of each shard.
set -euo pipefail

export MEMSPICE=${MEMSPICE:-memspice}
stage=submit
case ${1:-} in
--shard) stage=shard first=$2 && shift 2 ;;
--merge) stage=merge && shift ;;
esac
if (($# < 3)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: bash slurm.sh SHARDS OUT.csv DECK [options of memspice run]" >&2
    exit 2
fi
shards=$1 out=$2 parts=${2%.csv}.shards

# The merge needs the yields too, and each shard draws into a file of its own.
options=() yields=() picture=
for ((k = 3; k <= $#; k++)); do
    word=${!k}
    if [[ $word == --yield || $word == --plot ]] && ((k < $#)); then
        k=$((k + 1))
        word=$word=${!k}
    fi
    case $word in
    --yield=*) yields+=("$word") options+=("$word") ;;
    --plot=*) picture=${word##*.} ;;
    *) options+=("$word") ;;
    esac
done

run_shard() {
    "$MEMSPICE" run "${options[@]}" --threads "${SLURM_CPUS_PER_TASK:-1}" --resume --shard "$1/$shards" \
        --measures "$parts/$1.csv" ${picture:+"--plot=$parts/$1.$picture"} "${@:2}"
}

# The most tasks of one job array.
array_size() {
    local settings size tasks
    settings=$(scontrol show config)
    size=$(sed -n 's/^MaxArraySize *= *//p' <<<"$settings")
    tasks=$(sed -n 's/.*max_array_tasks=\([0-9]*\).*/\1/p' <<<"$settings")
    echo $((${tasks:-$size} < size ? ${tasks:-$size} : size))
}

case $stage in
submit)
    run_shard 0 --dry-run >/dev/null
    size=$(array_size)
    if ((size == 0)); then
        echo "this cluster allows no job arrays; run parallel.sh inside one job" >&2
        exit 2
    fi
    mkdir -p -- "$parts"
    # `afterany`, because a shard with a failed run has status 1 and is complete all the same.
    logs=${parts//%/%%} dependency=afterany
    for ((first = 0; first < shards; first += size)); do
        count=$((shards - first < size ? shards - first : size))
        log=%a.log
        ((first == 0)) || log=$first+$log
        array=$(sbatch --parsable --job-name=memspice --array="0-$((count - 1))" --cpus-per-task="${CPUS:-1}" \
            --output="$logs/$log" "$0" --shard "$first" "$@")
        dependency+=:${array%%;*}
    done
    sbatch --parsable --job-name=memspice-merge --dependency="$dependency" --output="$logs/merge.log" "$0" --merge "$@"
    ;;
shard)
    run_shard $((first + SLURM_ARRAY_TASK_ID))
    ;;
merge)
    files=()
    for ((shard = 0; shard < shards; shard++)); do files+=("$parts/$shard.csv"); done
    exec "$MEMSPICE" merge --output="$out" ${yields[@]+"${yields[@]}"} -- "${files[@]}"
    ;;
esac
