#!/bin/bash
# Runs the GNU parallel recipe, and compares its result with that of one process.
#
#   docs/checks/parallel.sh [PROGRAM]        needs Debian's `parallel`
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
MEMSPICE=$(realpath "${1:-$root/target/release/memspice}")
export MEMSPICE
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

deck="it's a {} deck.cir"
cp "$root/netlists/variability/reset_spread.cir" "$deck"
"$MEMSPICE" run "$deck" --runs 50 --seed 3 --measures whole.csv >/dev/null
bash "$root/netlists/variability/parallel.sh" 4 "all runs.csv" "$deck" --runs 50 --seed 3 \
    --yield 'window > 100' --plot runs.svg | grep '^yield of window > 100'
ls "all runs.shards"/{0..3}.svg >/dev/null
cmp whole.csv "all runs.csv"
echo "GNU parallel: 4 merged shards equal the unsharded run"
