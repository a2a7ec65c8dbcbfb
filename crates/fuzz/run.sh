#!/usr/bin/env bash
# Fuzzes one parser: run.sh netlist|expression|script|veriloga|data SECONDS [FOLDER OF FURTHER SEEDS...]
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..
target=$1 seconds=$2
shift 2

corpus=$here/corpus/$target
mkdir -p "$corpus"
case $target in
    netlist) find "$root/netlists" "$root/golden" -name '*.cir' -exec cp -t "$corpus" --update {} + 2>/dev/null || true ;;
    veriloga) find "$root/netlists" "$root/golden" "$here/seeds" -name '*.va' -exec cp -t "$corpus" --update {} + ;;
    expression) printf '%s' '0if(v(a)>1, -a**2, table(b,0,1,2,3)) ? f(1k) : limit(time,0,1)' >"$corpus/seed" ;;
    script) sed -n '/^\.control/,/^\.endc/p' "$root/docs/control.md" | grep -v '^\.' >"$corpus/seed" ;;
    data) printf 'V (V),I (A)\n0,0\n0.5,1e-6\n1,1e-4\n0.5,5e-5\n0,0\n-0.5,-5e-5\n-1,-2e-6\n0,0\n' >"$corpus/seed" ;;
esac

# A script may hold as many numbers as its limit allows.
megabytes=1024
[[ $target != script ]] || megabytes=8192

# The parsers have no unsafe code, so no sanitizer is needed, and with that no nightly compiler.
cargo fuzz run --fuzz-dir "$here" --sanitizer none "$target" "$corpus" "$@" -- \
    -max_total_time="$seconds" -max_len=4096 -timeout=10 -rss_limit_mb="$megabytes" -print_final_stats=1
