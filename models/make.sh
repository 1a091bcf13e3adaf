#!/usr/bin/env bash
# Trains shipped models on one thread, and writes their weights, curves and cards here.
# Usage, from the repository's root: models/make.sh NAME...   Run it again to resume.
set -euo pipefail
corais=${CORAIS:-target/release/corais}
runs=${RUNS:-runs/models}
TIMEFORMAT='%U %S'
mkdir -p "$runs"

for name in "$@"; do
  run=$runs/$name
  { time "$corais" train "experiments/models/train-$name.yaml" --out "$run" --threads 1 --resume 2>&3; } 3>&2 2>>"$run.cpu"
  cp "$run/model.safetensors" "models/$name.safetensors"
  cpu_seconds=$(awk '{ total += $1 + $2 } END { print total }' "$run.cpu")
  # A busy machine stretches the curve's clock, so each step gets an equal share of the CPU time instead.
  IFS=, read -r steps instances _ < <(tail -n 1 "$run/metrics.csv")
  awk -F, -v OFS=, -v cpu="$cpu_seconds" -v steps="$steps" \
    'NR > 1 { $3 = sprintf("%.1f", cpu * $1 / steps) } 1' "$run/metrics.csv" >"models/$name.csv"

  network=${name%%-*}
  if [ "$network" = dispatcher ]; then
    scores="Scores: see [Streams](../docs/streams.md#results)"
  else
    scale=$(grep -oE '[0-9]+-[0-9]+-[0-9]+' <<<"${name#*-}" | tr - , || echo 10,5,100)
    # Only the first table.
    table=$("$corais" run scorecard --set "cases.0.generator.scale=[$scale]" --out "$run-scores" --overwrite \
      --set "methods=[$network:greedy, $network:100, $network:1000, earliest]" --set "models.$network=models/$name.safetensors" |
      awk '/^###/ { tables++; next } tables == 1 && !/^Bold/' | cat -s)
    scores="Scores on test instances of \`calibrated\` ($scale), from \`models/make.sh $name\`:"$'\n'$table
  fi
  cat >"models/$name.md" <<CARD
# $name

$(sed -n 's/^about: //p' "experiments/models/train-$name.yaml").

- Command: \`corais train train-$name --out DIR\`, from [its recipe](../experiments/models/train-$name.yaml)
- Seed: $(sed -n 's/^seed: //p' "$run/config.yaml")
- Steps: $steps, on $instances generated instances ([curve]($name.csv)); the weights are those of the best validation
- CPU time: $(awk -v cpu="$cpu_seconds" 'BEGIN { printf "%.1f", cpu / 60 }') minutes
- $scores
CARD
done
