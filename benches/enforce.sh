#!/bin/bash
# What enforce costs on aged filesystems, by what the devices wrote, beside a plain balance.
if [[ -z ${IN_TEST_VM:-} ]] && ! c-tests/aged/can-run-here; then
	echo "not run: $0 needs root and a kernel with btrfs and loop devices"
	exit
fi
# shellcheck source=c-tests/aged/judge.sh
. c-tests/aged/judge.sh

# cost TITLE COMMAND...: sets $bytes and $milliseconds.
cost() {
	local generation started
	bytes=$(written_bytes) generation=$(commits) started=${EPOCHREALTIME/./}
	"${@:2}" >/dev/null
	sync
	milliseconds=$(((${EPOCHREALTIME/./} - started) / 1000))
	bytes=$(($(written_bytes) - bytes))
	echo "  $1: $((bytes / MIB)) MiB written, $milliseconds ms, $(($(commits) - generation)) commits"
}

two_controllers() {
	format '-draid1 -mraid1' 12288 12288 12288 12288
	test-helper age "$mnt" 1 2500 2355
	settle
	set_policy 1:ft=1 2:ft=1 3:ft=2 4:ft=2
}

# Lines of chunk_table, for the chunks with both copies behind one controller.
misplaced_chunks() { chunk_table | awk '($4 <= 2) == ($5 <= 2)'; }

# balance_chunks LINES: the last first, as the kernel takes them.
balance_chunks() {
	local logical kind range
	while read -r logical kind _; do
		range=vrange=$logical..$((logical + 1))
		btrfs balance start -f "-${kind:0:1}$range" "$mnt"
	done < <(sort -rn <<<"$1")
}

against_a_plain_balance() {
	local misplaced plain_bytes plain_milliseconds
	two_controllers
	misplaced=$(misplaced_chunks)
	awk '{ live += $3 } END { printf "two controllers, four disks of 12 GiB: %d MiB in %d misplaced chunks\n", live / 2^20, NR }' <<<"$misplaced"
	cost "a plain balance of those" balance_chunks "$misplaced"
	plain_bytes=$bytes plain_milliseconds=$milliseconds
	after_test
	two_controllers
	cost enforce btrfs-zoned enforce --write "$mnt"
	same "$(misplaced_chunks)" ''
	awk -v bytes=$((100 * bytes / plain_bytes)) -v time=$((100 * milliseconds / plain_milliseconds)) \
		'BEGIN { printf "  %.2f times the bytes (goal: 1.2), %.2f times the time (goal: 1.3)\n", bytes / 100, time / 100 }'
}

past_a_hole() {
	metadata_behind_a_hole 2000
	echo "metadata past a hole of 2000 GiB (goal: under 50 commits)"
	btrfs-zoned enforce --json "$mnt" |
		jq -r '"  the dry run: \(.moved_bytes / 1024) KiB to move, \(.ballast_bytes / pow(2; 30) | round) GiB of ballast"'
	cost enforce btrfs-zoned enforce --write "$mnt"
	same "$(holders 'metadata|system')" 2
}

set -euo pipefail
for benchmark in against_a_plain_balance past_a_hole; do
	[[ $benchmark =~ ${ONLY:-.} ]] || continue
	scratch=$(mktemp -d)
	"$benchmark"
	after_test
	rm -r "$scratch"
done
