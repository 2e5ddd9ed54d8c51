#!/bin/bash
# What spread costs and wins on four full disks and a new one in raid1, beside a full balance.
if ! c-tests/aged/can-run-here; then
	echo "not run: $0 needs root and a kernel with btrfs and loop devices"
	exit
fi
# shellcheck source=c-tests/aged/spreading.sh
. c-tests/aged/spreading.sh

# The least is what must go to the new disk, for its room to equal that of all others: each byte moved closes the gap by two.
least_bytes() {
	btrfs filesystem usage -b "$mnt" | awk '/^Unallocated/ { on = 1 } on && /dev/ { last = $2; all += $2 }
		END { printf "%.0f", (last - (all - last)) / 2 }'
}

# cost TITLE COMMAND...
cost() {
	local fresh least live bytes
	scratch=$(mktemp -d)
	outgrown '-draid1 -mraid1' '2048 2048 2048 2048' 4096
	least=$(least_bytes) live=$(allocation data/bytes_used) bytes=$(written_bytes)
	"${@:2}" "$mnt" >/dev/null
	bytes=$((($(written_bytes) - bytes) / 2))
	awk -v title="$1" -v bytes=$bytes -v least="$least" -v live="$live" -v taken="$(kernel_takes)" -v fresh="$fresh" 'BEGIN {
		printf "  %s: moved %d of %d MiB, %.2f times the least; holds %.1f%% of a fresh filesystem\n",
			title, bytes / 2^20, live / 2^20, bytes / least, 100 * taken / fresh }'
	after_test
	rm -r "$scratch"
}

set -euo pipefail
echo "four disks of 2 GiB and a new one of 4, in raid1 (goals: 1.2 times the least, and 98%)"
cost spread btrfs-zoned spread --write
cost "a full balance" btrfs balance start --full-balance
