#!/usr/bin/env bash
# Redraws every picture in this folder. Usage: draw.sh [MEMSPICE]
# It takes the netlists from the program, so an installed one will do.
set -euo pipefail

memspice=$(realpath "$(command -v "${1:-memspice}")")
figures=$(realpath "$(dirname "$0")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"$memspice" example --all >/dev/null

"$memspice" run 1t1r.cir --plot "$figures/1t1r.png"
for deck in {akou2010,alchawa,berikaa,gonzalez2017,jiang2016}/*.cir; do
    name=${deck%.cir}
    case $name in
    gonzalez2017/cycles) "$memspice" run "$deck" ;;
    *) "$memspice" run "$deck" --plot "$figures/${name/\//-}.svg" ;;
    esac
done

"$memspice" fit triangles.csv --voltage 'v(top)' --model fluxcharge --curve recovered.csv
"$memspice" plot recovered.csv -o "$figures/alchawa-fit.svg" \
    --title "Al Chawa: the model fitted to its own simulation" \
    --panel 'v as simulated dots v_model as fitted ylabel "Voltage (V)"'

"$memspice" extract cycles.csv -o figures.csv
"$memspice" plot cycles.csv figures.csv -o "$figures/gonzalez2017-cycles.png" --dpi 130 \
    --title "González-Cordero 2017, Figs. 5 to 7: 400 simulated cycles" \
    --panel 'i(n1) vs v(top) ylog xlabel "Cell voltage (V)" ylabel "Current (A)" title "All cycles"' \
    --panel 'points iset vs vset xlabel "Vset (V)" ylabel "Iset (A)" title "At SET"' \
    --panel 'points ireset vs vreset xlabel "Vreset (V)" ylabel "Ireset (A)" title "At RESET"' \
    --panel 'cdf r_lrs as Ron r_hrs as Roff xlog xlabel "Resistance at 0.1 V (ohm)"' \
    --panel 'cdf vset xlabel "Vset (V)"' \
    --panel 'cdf vreset xlabel "Vreset (V)"'
