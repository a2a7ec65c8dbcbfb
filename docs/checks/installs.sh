#!/bin/bash
# Installs the last commit in three ways, and tries each program outside the checkout.
#
#   docs/checks/installs.sh        needs `pip install maturin`
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The three builds share their dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target/installs}
git clone -q "$root" "$work/source"

try() {
    local way=$1 program=$2 folder
    folder=$(mktemp -d -p "$work")
    (
        cd "$folder"
        "$program" example 1t1r
        "$program" run 1t1r.cir --plot 1t1r.png
        "$program" plot 1t1r.csv -o 1t1r.html
        "$program" example veriloga
        for deck in veriloga/*.cir; do "$program" run "$deck"; done
        test -s 1t1r.png -a -s 1t1r.html
    ) >"$folder/log" 2>&1 || { cat "$folder/log"; exit 1; }
    echo "$way: the examples, plots and a Verilog-A model run"
}

cargo install -q --locked --git "file://$work/source" --root "$work/git" memspice
try "cargo install --git" "$work/git/bin/memspice"

(cd "$work/source" && cargo package -q --workspace --no-verify)
mkdir "$work/crates"
patches=()
for crate in "$work"/source/crates/memspice*; do
    name=$(basename "$crate")
    mkdir "$work/crates/$name"
    tar -xzf "$CARGO_TARGET_DIR/package/$name"-[0-9]*.crate -C "$work/crates/$name" --strip-components 1
    [ "$name" = memspice ] || patches+=(--config "patch.crates-io.$name.path='$work/crates/$name'")
done
(cd "$work/crates/memspice" && cargo metadata -q --format-version 1 "${patches[@]}" >/dev/null)
cargo install -q --locked --path "$work/crates/memspice" --root "$work/packaged" "${patches[@]}"
try "cargo package" "$work/packaged/bin/memspice"

(cd "$work/source/crates/memspice" && python3 -m maturin build -q --release --locked --out "$work/wheels")
python3 -m venv "$work/python"
"$work/python/bin/pip" install -q --disable-pip-version-check --no-index "$work"/wheels/*.whl
try "pip install" "$work/python/bin/memspice"
