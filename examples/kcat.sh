#!/bin/sh
# Two players join, and their match is printed. Usage: kcat.sh [BROKER [REQUESTS [EVENTS]]]
set -e
broker=${1:-localhost:9092}

kcat -b "$broker" -P -t "${2:-matcher.requests}" -k blitz <<END
{"id": "ada-$$", "pool": "blitz", "location": 1512, "player": "ada"}
{"id": "bob-$$", "pool": "blitz", "location": 1500, "player": "bob"}
END

# kcat reads only committed events by default. Without -c 1 it follows the topic.
kcat -b "$broker" -C -t "${3:-matcher.events}" -o beginning -c 1 -q
