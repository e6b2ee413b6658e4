#!/usr/bin/env bash
# Loads two releases of a made-up bill of materials, asks both the same question, and shows what changed.
# Usage: run.sh [NEW_STORE]      Without one, it works in a temporary folder.
set -euo pipefail

here=$(dirname "$0")
if [ $# -eq 0 ]; then
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
fi
export ANABRANCH_REPO=${1:-$scratch/parts}

anabranch init --schema "$here/schema.cypher" >/dev/null
for release in 2026-01 2026-04; do
  echo "== Load $release"
  anabranch load Part="$here/$release/parts.csv" CONTAINS="$here/$release/contains.csv" --prune --tag "$release"
done

for release in 2026-01 2026-04; do
  printf '\n== What a bike is made of, as of %s\n' "$release"
  anabranch query --ref "$release" "
    MATCH path = (:Part {sku: 'bike'})-[:CONTAINS*]->(part)
    RETURN part.name AS part, reduce(n = 1, step IN relationships(path) | n * step.quantity) AS needed
    ORDER BY part"
done

printf '\n== What changed\n'
anabranch diff 2026-01 2026-04
