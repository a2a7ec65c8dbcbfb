#!/bin/bash
# An ensemble in shards through GNU parallel, merged at the end.
#
#   bash parallel.sh SHARDS OUT.csv DECK [options of memspice run]
#   PARALLEL='--sshloginfile hosts --workdir .' bash parallel.sh 64 runs.csv reset_spread.cir --runs 1meg
#
# Other machines must see this folder. Giving the same command again resumes.
# MEMSPICE names the program.
set -euo pipefail

if (($# < 3)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: bash parallel.sh SHARDS OUT.csv DECK [options of memspice run]" >&2
    exit 2
fi
program=${MEMSPICE:-memspice} shards=$1 out=$2 parts=${2%.csv}.shards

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
"$program" run "${@:3}" --resume --shard "0/$shards" --dry-run >/dev/null
mkdir -p -- "$parts"

files=()
for ((shard = 0; shard < shards; shard++)); do files+=("$parts/$shard.csv"); done

# Each line is a whole command, quoted, so that no file name means anything to parallel or a shell.
for shard in "${!files[@]}"; do
    printf '%q ' "$program" run "${options[@]}" --threads 1 --resume --shard "$shard/$shards" \
        --measures "${files[shard]}" ${picture:+"--plot=$parts/$shard.$picture"}
    printf '> %q\n' "$parts/$shard.log"
done | PARALLEL_SHELL=bash parallel || echo "some shards reported errors" >&2

# A shard with a failed run is complete all the same. merge names any that is not.
"$program" merge --output="$out" ${yields[@]+"${yields[@]}"} -- "${files[@]}"
