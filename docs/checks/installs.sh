#!/bin/bash
# Installs the last commit in each way, and tries the result outside the checkout.
#
#   docs/checks/installs.sh [cargo] [pip]        both by default; pip's need `pip install maturin`
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The builds share their dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target/installs}
git clone -q "$root" "$work/source"

# With an interpreter, it runs the Python examples too.
try() {
    local way=$1 program=$2 python=${3:-} folder
    folder=$(mktemp -d -p "$work")
    cp "$work"/source/crates/memspice-python/examples/*.py "$folder"
    # A subshell in a condition would ignore `set -e`.
    (cd "$folder" && bash -es "$program" "$python") >"$folder/log" 2>&1 <<'END' || { cat "$folder/log"; exit 1; }
        "$1" example 1t1r
        "$1" run 1t1r.cir --plot 1t1r.png
        "$1" plot 1t1r.csv -o 1t1r.html
        "$1" example veriloga
        for deck in veriloga/*.cir; do "$1" run "$deck"; done
        test -s 1t1r.png -a -s 1t1r.html
        if [ -n "$2" ]; then
            for example in *.py; do "$2" "$example"; test -s "${example%.py}.png"; done
        fi
END
    echo "$way: the decks, plots and a Verilog-A model run${python:+, and so do the Python examples}"
}

by_cargo() {
    cargo install -q --locked --git "file://$work/source" --root "$work/git" memspice
    try "cargo install --git" "$work/git/bin/memspice"

    (cd "$work/source" && cargo package -q --workspace --exclude memspice-python --no-verify)
    mkdir "$work/crates"
    local patches=() crate name
    for crate in "$work"/source/crates/memspice*; do
        name=$(basename "$crate")
        [ "$name" != memspice-python ] || continue
        mkdir "$work/crates/$name"
        tar -xzf "$CARGO_TARGET_DIR/package/$name"-[0-9]*.crate -C "$work/crates/$name" --strip-components 1
        [ "$name" = memspice ] || patches+=(--config "patch.crates-io.$name.path='$work/crates/$name'")
    done
    (cd "$work/crates/memspice" && cargo metadata -q --format-version 1 "${patches[@]}" >/dev/null)
    cargo install -q --locked --path "$work/crates/memspice" --root "$work/packaged" "${patches[@]}"
    try "cargo package" "$work/packaged/bin/memspice"
}

by_pip() {
    local bin=$work/python/bin package=$work/source/crates/memspice-python
    python3 -m venv "$work/python"
    try_pip() {
        "$bin/pip" install -q --disable-pip-version-check "$2"
        try "pip install of $1" "$bin/memspice" "$bin/python"
        "$bin/pip" uninstall -q -y memspice
    }
    try_pip "the folder" "${package}[examples]"
    python3 -m maturin build -q --release --locked --manifest-path "$package/Cargo.toml" --out "$work/wheels"
    try_pip "the wheel" "$(echo "$work"/wheels/*-abi3-*.whl)"
    try_pip "a git URL" "git+file://$work/source#subdirectory=crates/memspice-python"
}

for tool in ${*:-cargo pip}; do "by_$tool"; done
