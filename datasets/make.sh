#!/bin/sh
# Adds whatever references.jsonl and stored.jsonl lack; empty them first to start again.
# Run it from the repository's root, with a core to itself: the MILP rows depend on its speed.
set -e
for experiment in paper quick frontier; do
  "${CORAIS:-target/release/corais}" references "$experiment" --out datasets --also search:10000000
done
rm datasets/.lock
for sweep in ablation recipe-changes; do
  "${CORAIS:-target/release/corais}" sweep "$sweep" --out "runs/$sweep"
  cp "runs/$sweep/results.csv" "datasets/sweeps/$sweep.csv"
done
