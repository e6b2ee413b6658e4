#!/usr/bin/env bash
# Two lines of work start from the release of 2020-02-01. One takes the airports of the last release; the other makes
# corrections by hand. Both rename Schönefeld, in different ways, so merging them meets a conflict.
# Usage: merge.sh FOLDER STORE      STORE is what load.sh made from FOLDER.
set -euo pipefail

if [ $# -ne 2 ]; then
  echo "usage: $0 FOLDER STORE" >&2
  exit 2
fi
export ANABRANCH_REPO=$2
releases=("$1"/????-??-??)

echo "== The last release's airports, on one branch"
anabranch branch upstream 2020-02-01
anabranch load --branch upstream Airport="${releases[-1]}/airports.csv" -m "Take the newest airports"

printf '\n== Corrections, on another\n'
anabranch branch corrections 2020-02-01
anabranch execute --branch corrections -m "Correct three airports" "
  MATCH (a:Airport {code: 'SXF'}) SET a.name = 'Berlin Brandenburg Terminal 5';
  MATCH (a:Airport {code: 'TXL'}) SET a.runways = 0;
  MATCH (a:Airport {code: 'ATL'}) SET a.name = 'Hartsfield-Jackson Atlanta International Airport'"

printf '\n== The merge stops at the one property that both changed\n'
if anabranch merge upstream --branch corrections; then
  echo "a conflict was expected" >&2
  exit 1
fi

printf '\n== Keep our name for it, and everything else from both sides\n'
anabranch merge upstream --branch corrections --ours -m "Merge the newest airports"
anabranch query --branch corrections "
  MATCH (a:Airport) WHERE a.city = 'Berlin' RETURN a.code, a.icao, a.name, a.runways ORDER BY a.code"
anabranch log --graph --ref corrections -n 4
