#!/usr/bin/env bash
# Runs corais on a real card, from the archive that pack.py makes. It needs only bash, awk and coreutils.
set -euo pipefail
export LC_ALL=C

usage="usage: run.sh OUT [--backend cuda] [--seconds 540] [--rehearse]

Checks every network against the CPU, times a training step and a decision beside PyTorch, and trains and scores
the paper's model. It stops after the given seconds; run the same command again to go on. --rehearse takes tiny
batches and a few steps. \$PYTHON names the interpreter that has PyTorch.

Exit status: 0 all is done, 75 there is more to do, 1 the back end differs from the CPU or failed, 2 bad usage."

refuse() { printf '%s\n' "$1" >&2; exit 2; }
out='' backend=cuda seconds=540 rehearse=''
while [ $# -gt 0 ]; do
  case $1 in
    --backend) backend=${2:-} && shift ;;
    --seconds) seconds=${2:-} && shift ;;
    --rehearse) rehearse=yes ;;
    -h | --help) echo "$usage" && exit ;;
    -*) refuse "$usage" ;;
    *) [ -z "$out" ] && out=$1 || refuse "$usage" ;;
  esac
  shift || refuse "$usage"
done
[[ -n $out && -n $backend && $seconds =~ ^[1-9][0-9]{0,8}$ ]] || refuse "$usage"

here=$(cd "$(dirname "$0")" && pwd)
repeats=200 changes=() sweep_changes='evaluate.paper: true, precision: half'
if [ -n "$rehearse" ]; then
  repeats=2 changes=(--set train.batch_size=4 --set validation.instances=2)
  sweep_changes+=', train.batch_size: 4, train.steps: 12, validation.instances: 2, validation.every: 4, evaluate.instances: 2'
fi

# Pieces of two different runs must not end up in one folder.
mkdir -p -- "$out/work"
settings="--backend $backend${rehearse:+ --rehearse}"
[ -e "$out/work/settings" ] || echo "$settings" > "$out/work/settings"
[ "$(< "$out/work/settings")" = "$settings" ] || refuse "$out was begun with $(< "$out/work/settings"); give that, or another folder"

out_of_time() { echo "out of time; run the same command again" >&2; exit 75; }

# Runs a program for the time that is left. A training saves itself when it gets SIGINT.
in_time() {
  local left=$((seconds - SECONDS)) status=0
  [ "$left" -gt 0 ] || out_of_time
  timeout --foreground --signal INT --kill-after 45 "$left" "$@" || status=$?
  [[ $status != 124 && $status != 137 ]] || out_of_time
  return "$status"
}

corais() { LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$here/lib in_time "$here/bin/corais" --backend "$backend" "$@"; }

check() {
  local status=0
  corais check "${changes[@]}" > "$out/work/check.txt" || status=$?
  cat "$out/work/check.txt"
  # Without a line of output the device did not even open, and nothing else would work.
  [[ $status -le 1 && -s $out/work/check.txt ]] || exit "$status"
  [ "$status" = 0 ] || echo "FAILED: $backend differs from the CPU" >> "$out/work/check.txt"
  mv "$out/work/check.txt" "$out/check.txt"
}

timing() {
  local run=$out/work/timing step decision version=PyTorch peer_step='not run' peer_decision='not run' device=cpu
  # The first half of the steps compiles the kernels, and the second is timed.
  corais train train-paper --out "$run" --overwrite "${changes[@]}" --set train.steps=$((2 * repeats)) \
    --set validation.every=$repeats --set validation.instances=2 --set train.checkpoint_every=$((2 * repeats))
  step=$(awk -F, -v steps=$repeats '{ before = now; now = $3 } END { printf "%.2f", 1000 * (now - before) / steps }' "$run/metrics.csv")
  corais generate --scale 10,5,100 > "$run/instance.jsonl"
  for _ in $(seq $((2 * repeats))); do cat "$run/instance.jsonl"; done > "$run/instances.jsonl"
  corais solve "$run/instances.jsonl" --method corais:1000 --model "$run" --json > "$run/decisions.jsonl"
  decision=$(tail -n $repeats "$run/decisions.jsonl" | awk -F'"seconds":' '{ total += $2 } END { printf "%.2f", 1000 * total / NR }')

  # PyTorch can share only a CUDA card with us. In a rehearsal it takes the CPU.
  [ -n "$rehearse" ] || device=${backend%:stock}
  local python=${PYTHON:-python3} is_there="import torch; torch.zeros(1, device='$device')"
  if [[ $device =~ ^(cpu|cuda(:[0-9]+)?)$ ]] && "$python" -c "$is_there" 2> /dev/null; then
    if in_time "$python" -B "$here/peer/on_device.py" "$device" "$run" "$run/instance.jsonl" $repeats > "$run/peer.txt"; then
      read -r version peer_step peer_decision < "$run/peer.txt"
      version="PyTorch $version on $device"
    else
      peer_step=failed peer_decision=failed
    fi
  else
    echo "warning: $python has no PyTorch that can use $device, so only corais is timed" >&2
  fi
  {
    echo "| Work${rehearse:+ (a rehearsal)} | corais on $backend (ms) | $version (ms) |"
    echo "| --- | --- | --- |"
    echo "| A training step of \`train-paper\` | $step | $peer_step |"
    echo "| \`corais:1000\` at (10, 5, 100) | $decision | $peer_decision |"
  } | tee "$out/work/timing.md"
  mv "$out/work/timing.md" "$out/timing.md"
}

# What there is of the training is worth keeping after every piece.
collect() {
  for file in model.safetensors metrics.csv learning-curve.svg learning-curve.png; do
    find "$out/work/paper-model" -name "$file" -exec cp {} "$out/" \;
  done
}

[ -e "$out/check.txt" ] || check
[ -e "$out/timing.md" ] || timing
if [ ! -e "$out/results.csv" ]; then
  mkdir -p "$out/work/paper-model"
  trap collect EXIT
  corais sweep paper-model --out "$out/work/paper-model" --set "set={$sweep_changes}"
  cp "$out/work/paper-model/report.html" "$out/"
  cp "$out/work/paper-model/results.csv" "$out/"
fi
echo "all is done; the results are in $out, and $out/work is no longer needed"
if grep '^FAILED' "$out/check.txt" >&2; then exit 1; fi
