#!/usr/bin/env bash
# Installs the committed tree from git and from its packages, and runs each binary in an empty folder.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

run_main_job() {
  mkdir "$work/$1/empty"
  (cd "$work/$1/empty" && ../bin/corais run >/dev/null && test -s runs/quick/report.html)
  echo "the install from $1 works"
}

cargo install --locked --git "file://$root" --root "$work/git" corais
run_main_job git

git clone --quiet "$root" "$work/clone"
(cd "$work/clone" && cargo package --workspace --no-verify --exclude-lockfile --target-dir "$work/built")
# The libraries are in no registry, so the unpacked packages stand in for it.
patches=()
for package in "$work"/built/package/*.crate; do
  tar -xzf "$package" -C "$work"
  folder=$(basename "$package" .crate)
  if [ "${folder%-*}" = corais ]; then
    main=$work/$folder
  else
    patches+=(--config "patch.crates-io.${folder%-*}.path='$work/$folder'")
  fi
done
cp "$work/clone/Cargo.lock" "$main"
cargo install "${patches[@]}" --locked --path "$main" --root "$work/packages"
run_main_job packages
