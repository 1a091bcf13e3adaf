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
  cp "$run/metrics.csv" "models/$name.csv"

  network=${name%%-*}
  scale=$(grep -oE '[0-9]+-[0-9]+-[0-9]+' <<<"${name#*-}" | tr - , || echo 10,5,100)
  score=(run scorecard --set "cases.0.generator.scale=[$scale]"
    --set "methods=[$network:greedy, $network:100, $network:1000, earliest]" --set "models.$network=models/$name.safetensors")
  scored="test instances of \`calibrated\` ($scale)"
  if [ "$network" = dispatcher ]; then
    scored="generated streams that training never draws"
    score=(run streams --set "methods=[dispatcher, soonest, tuned]" --set "models.dispatcher=models/$name.safetensors")
  fi
  # Only the first table.
  table=$("$corais" "${score[@]}" --out "$run-scores" --overwrite | awk '/^###/ { tables++; next } tables == 1 && !/^Bold/' | cat -s)
  IFS=, read -r steps instances _ < <(tail -n 1 "$run/metrics.csv")
  cat >"models/$name.md" <<CARD
# $name

$(sed -n 's/^about: //p' "experiments/models/train-$name.yaml").

- Command: \`corais train train-$name --out DIR\`, from [its recipe](../experiments/models/train-$name.yaml)
- Seed: $(sed -n 's/^seed: //p' "$run/config.yaml")
- Steps: $steps, on $instances generated instances ([curve]($name.csv)); the weights are those of the best validation
- CPU time: $(awk '{ total += $1 + $2 } END { printf "%.1f", total / 60 }' "$run.cpu") minutes
- Scores on $scored, from \`models/make.sh $name\`:
$table
CARD
done
