#!/bin/bash
# Starts a one-node Slurm, runs the job-array script on it, and compares the result with that of one process.
#
#   docs/checks/slurm.sh [PROGRAM]        as root; needs Debian's `slurm-wlm` and `iproute2`
#
# The cluster lives in namespaces of its own, with loopback as its only network, and ends with this script.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
    exec unshare --net --uts --pid --fork --kill-child --mount-proc bash "$0" --inside "$@"
fi
root=$(cd "$(dirname "$0")/../.." && pwd)
MEMSPICE=$(realpath "${2:-$root/target/release/memspice}")
work=$(mktemp -d)
export MEMSPICE SLURM_CONF=$work/slurm.conf
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"

hostname localhost
ip link set lo up
# The resolver offers IPv4 addresses only if there is one besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

mkdir state spool
cat >slurm.conf <<CONF
ClusterName=memspice
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
MpiDefault=none
MaxArraySize=3
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES
CONF

await() {
    for _ in $(seq 120); do
        "$@" && return
        sleep 1
    done
    echo "Slurm: timed out waiting for $*" >&2
    tail -n 20 ./*.log >&2
    exit 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

mungekey --create --keyfile=munge.key
munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" 2>munged.log &
await test -S munge.socket
slurmctld -D 2>slurmctld.log &
slurmd -D 2>slurmd.log &
await node_is_idle

cp "$root/netlists/variability/reset_spread.cir" "a deck.cir"
submit() { bash "$root/netlists/variability/slurm.sh" "$@"; }
printf '* a slip\nR1 a\n.op\n' >wrong.cir
if submit 4 runs.csv wrong.cir 2>/dev/null || submit 4 runs.csv "a deck.cir" --yield 'windoe > 1' 2>/dev/null ||
    ! queue_is_empty || [[ -e runs.shards ]]; then
    echo "a faulty deck or option was submitted" >&2
    exit 1
fi

options=(--runs 200 --seed 3 --yield 'window > 100' --yield='window > 50')
"$MEMSPICE" run "a deck.cir" "${options[@]}" --measures whole.csv >whole.log
submit 4 runs.csv "a deck.cir" "${options[@]}" --plot runs.svg >/dev/null
await queue_is_empty
cat runs.shards/merge.log
cmp whole.csv runs.csv
cmp <(grep '^yield' whole.log) <(grep '^yield' runs.shards/merge.log)
ls runs.shards/{0..3}.svg >/dev/null
echo "$(sinfo --version): 4 shards in 2 arrays equal the unsharded run, with its yields and a plot each"
