#!/bin/bash
# The bytes that enforce moves, beside the live bytes of the misplaced chunks and a full balance.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh
set -euo pipefail
scratch=$(mktemp -d)
trap 'after_test >/dev/null' EXIT

# In MiB of one copy, by the block layer's count.
written() {
	local disk sectors=0 fields
	sync
	for disk in "${disks[@]}"; do
		read -ra fields <"/sys/block/${disk##*/}/stat"
		sectors=$((sectors + fields[6]))
	done
	echo $((sectors / 4096))
}

# measure TITLE DOMAINS MIB...
measure() {
	local domains index settings=() misplaced moved before by_enforce
	read -ra domains <<<"$2"
	format '-draid1 -mraid1' "${@:3}"
	scatter 40
	punch_holes keep{3,8,9,21}
	for index in "${!domains[@]}"; do settings+=("$((index + 1)):ft=${domains[index]}"); done
	set_policy "${settings[@]}"
	misplaced=$(btrfs inspect-internal dump-tree -t extent "${disks[0]}" |
		awk -v list="$({ btrfs-zoned audit --json "$mnt" 2>/dev/null || true; } | jq '.findings[].logical, .preferences[].logical' | xargs)" '
			BEGIN { split(list, found); for (i in found) wanted["(" found[i]] }
			$5 == "BLOCK_GROUP_ITEM" { counts = $4 in wanted }
			$1 == "block" && $3 == "used" && counts { sum += $4 }
			END { print sum }')
	before=$(written)
	moved=$(enforced .moved_bytes)
	by_enforce=$(($(written) - before))
	before=$(written)
	btrfs balance start --full-balance "$mnt" >/dev/null
	awk -v title="$1" -v misplaced="$misplaced" -v moved="$moved" -v ours="$by_enforce" -v full="$(($(written) - before))" 'BEGIN {
		printf "  %s: %.0f MiB misplaced, %.0f MiB moved (%.2f times); written: %d MiB, by a full balance %d MiB\n",
			title, misplaced / 2^20, moved / 2^20, moved / misplaced, ours, full }'
	after_test >/dev/null
}

echo "enforce on raid1 with 36 data chunks"
measure "four equal disks, ending paired" '1 1 2 2' 32768 32768 32768 32768
measure "unequal disks" '1 1 2 3' 49152 40960 32768 28672
