#!/bin/bash
# Chunks born in the wrong place and bytes moved, with a watcher and with the timer alone.
if ! c-tests/aged/can-run-here; then
	echo "not run: $0 needs root and a kernel with btrfs and loop devices"
	exit
fi
# shellcheck source=c-tests/aged/watching.sh
. c-tests/aged/watching.sh
written=$((${1:-64} << 10))

unequal_disks() {
	format '-draid1 -mraid1' $((written * 3 / 4)){,,} $((written * 3 / 8))
	set_policy 1:ft=1 2:ft=1 3:ft=2 4:ft=2
}

raid5_beside_ssds() {
	format '-draid5 -mraid1' $((4 << 20)){,,} 2>/dev/null
	add_disks $((256 << 10)){,}
	set_policy {1..3}:role=data {4,5}:role=metadata
}

# The timer's bytes are those of a dry run, since moving them would really write them.
with_the_timer() {
	$1
	btrfs-zoned enforce --write "$mnt" >/dev/null
	writing_speed=1000000 stream file "$written" 128
	btrfs-zoned enforce --json "$mnt" | jq -r --argjson mib "$written" \
		'"  the timer alone: \(.moves + .stuck | length) chunks misplaced, \(.moved_bytes / 1048.576 / $mib | round / 10)% of the bytes to move"'
}

with_a_watcher() {
	local before
	$1
	start_watcher
	before=$(watched .)
	stream file "$written" 128
	eventually is_settled
	watched . | jq -r --argjson old "$before" --argjson mib "$written" '
		(.strayed - $old.strayed) as $strays | (.born_right - $old.born_right + $strays) as $all |
		"  a watcher: \($strays) of \($all) chunks strayed (goal: under 1%), " +
		"\((.moved_bytes - $old.moved_bytes) / 1048.576 / $mib | round / 10)% of the bytes moved (goal: under 2%)"'
	stop_watcher
}

# No fence may steer here, so each new chunk strays.
time_to_a_move() {
	local round born longest=0 delay
	format '-dsingle -mdup' 32768
	add_disks 262144
	set_policy 1:mode=linear
	use_small_chunks
	start_watcher
	for round in {1..5}; do
		fallocate -l "$(($(allocation data/total_bytes) - $(allocation data/bytes_used) + 16 * MIB))" "$mnt/file$round"
		born=${EPOCHREALTIME/./}
		until [[ $(<"$(sysfs)/exclusive_operation") == balance ]]; do
			((${EPOCHREALTIME/./} - born < 20000000)) || fail "no move began"
		done
		delay=$(((${EPOCHREALTIME/./} - born) / 1000))
		((delay < longest)) || longest=$delay
		eventually is_settled
	done
	echo "from a stray's birth to the start of its move, the longest of 5: $longest ms (goal: 2000)"
	stop_watcher
}

measure_in_scratch() {
	scratch=$(mktemp -d)
	BTRFS_ZONED_RUN_DIR=$scratch/run
	("$@")
	after_test
	rm -r "$scratch"
}

set -euo pipefail
for scene in unequal_disks raid5_beside_ssds; do
	echo "${scene//_/ }: $((written >> 10)) GiB preallocated at 1 GiB a second"
	measure_in_scratch with_the_timer $scene
	measure_in_scratch with_a_watcher $scene
done
measure_in_scratch time_to_a_move
