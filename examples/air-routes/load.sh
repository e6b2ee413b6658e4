#!/usr/bin/env bash
# Loads each dated release of the air-routes data as one tagged commit.
# Usage: load.sh FOLDER NEW_STORE
# FOLDER holds schema.cypher, and for each release a folder YYYY-MM-DD with airports.csv and routes.csv.
set -euo pipefail

if [ $# -ne 2 ]; then
  echo "usage: $0 FOLDER NEW_STORE" >&2
  exit 2
fi
export ANABRANCH_REPO=$2

anabranch init --schema "$1/schema.cypher" >/dev/null
for release in "$1"/????-??-??; do
  day=$(basename "$release")
  echo "== $day"
  anabranch load Airport="$release/airports.csv" ROUTE="$release/routes.csv" --prune --tag "$day" -m "Release of $day"
done
