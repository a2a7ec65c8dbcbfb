#!/bin/bash
# Builds the wheel, and runs the Python tests and examples on it outside the checkout.
#
#   docs/checks/python.sh        needs `pip install -r .ci/requirements.txt`
set -euo pipefail

package=$(cd "$(dirname "$0")/../../crates/memspice-python" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

python3 -m maturin build -q --release --locked --manifest-path "$package/Cargo.toml" --out "$work"
cd "$work"
python3 -m pip install -q --disable-pip-version-check --no-index --no-deps --target site ./*.whl
export PYTHONPATH=$work/site
python3 -m pytest -q -p no:cacheprovider "$package"
