#!/usr/bin/env bash
# Trains shipped models on one thread, and writes their weights, curves and cards here.
# Usage, from the repository's root: models/make.sh NAME...   Run it again to resume.
set -euo pipefail
corais=${CORAIS:-target/release/corais}
runs=${RUNS:-runs/models}
TIMEFORMAT='%U %S'
mkdir -p "$runs"

# Runs a command into the folder $run, and notes its CPU time.
timed() {
  { time "$corais" "$@" --out "$run" --threads 1 2>&3; } 3>&2 2>>"$run.cpu"
}

cpu_seconds() {
  awk '{ total += $1 + $2 } END { print total }' "$run.cpu"
}

# A busy machine stretches the curve's clock, so each step gets an equal share of the CPU time instead.
write_curve() {
  awk -F, -v OFS=, -v cpu="$(cpu_seconds)" -v steps="$(tail -n 1 "$1" | cut -d, -f1)" \
    'NR > 1 { $3 = sprintf("%.1f", cpu * $1 / steps) } 1' "$1" >"models/$name.csv"
}

for name in "$@"; do
  run=$runs/$name
  # This model is too large to ship, so only its curve and its scores are kept.
  if [ "$name" = paper-first-steps ]; then
    timed sweep "$name"
    write_curve "$run"/*/train/metrics.csv
    cp "$run/results.csv" "datasets/sweeps/$name.csv"
    continue
  fi
  timed train "experiments/models/train-$name.yaml" --resume
  cp "$run/model.safetensors" "models/$name.safetensors"
  write_curve "$run/metrics.csv"

  network=${name%%-*}
  if [[ $name == *-deadlines* ]]; then
    scores="Scores: see [Deadlines and energy](../docs/deadlines.md#results)"
  elif [ "$network" = dispatcher ]; then
    scores="Scores: see [Streams](../docs/streams.md#results)"
  else
    scale=$(grep -oE '[0-9]+-[0-9]+-[0-9]+' <<<"${name#*-}" | tr - , || echo 10,5,100)
    # Only the first table.
    table=$("$corais" run scorecard --set "cases.0.generator.scale=[$scale]" --out "$run-scores" --overwrite \
      --set "methods=[$network:greedy, $network:100, $network:1000, earliest]" --set "models.$network=models/$name.safetensors" |
      awk '/^###/ { tables++; next } tables == 1 && !/^Bold/' | cat -s)
    scores="Scores on test instances of \`calibrated\` ($scale), from \`models/make.sh $name\`:"$'\n'$table
  fi
  IFS=, read -r steps instances _ < <(tail -n 1 "$run/metrics.csv")
  cat >"models/$name.md" <<CARD
# $name

$(sed -n 's/^about: //p' "experiments/models/train-$name.yaml").

- Command: \`corais train train-$name --out DIR\`, from [its recipe](../experiments/models/train-$name.yaml)
- Seed: $(sed -n 's/^seed: //p' "$run/config.yaml")
- Steps: $steps, on $instances generated instances ([curve]($name.csv)); the weights are those of the best validation
- CPU time: $(awk -v cpu="$(cpu_seconds)" 'BEGIN { printf "%.1f", cpu / 60 }') minutes
- $scores
CARD
done
