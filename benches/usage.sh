#!/bin/bash
# usage beside its bare tree searches and btrfs-usage-report of python3-btrfs, on a mounted filesystem of 20,000 chunks.
# shellcheck source=benches/host-mount.sh
. benches/host-mount.sh
chunks=${1:-20000}

# The best of three runs, so that neither pays for loading its files.
microseconds() {
	local started
	for _ in 1 2 3; do
		started=${EPOCHREALTIME/./}
		"$@" >/dev/null
		echo $((${EPOCHREALTIME/./} - started))
	done | sort -n | sed -n 1p
}

measure() {
	local taken
	# Preallocated space takes a chunk for each GiB, and nothing need be written.
	for ((taken = 0; taken < chunks; taken += 100)); do fallocate -o "${taken}G" -l 100G "$mnt/file"; done
	sync -f "$mnt"
	echo "usage on $(chunk_count) chunks, mounted, $1"
	awk -v ours="$(microseconds btrfs-zoned usage "$mnt")" -v bare="$(microseconds build/bin/bench-searches "$mnt")" \
		-v theirs="$(microseconds btrfs-usage-report "$mnt")" 'BEGIN {
		printf "  %.0f ms; %.2f times the bare searches of %.0f ms (goal: 1.3); btrfs-usage-report %.0f ms, %.1f times as long\n",
			ours / 1e3, ours / bare, bare / 1e3, theirs / 1e3, theirs / ours }'
}

mount_raid1 "$chunks"
measure "without the block-group tree"
# Debian 12's mkfs does not know it.
umount "$mnt"
"$(c-tests/vm/fetch-newer-tools)/mkfs.btrfs" -qfK -draid1 -mraid1 -O block-group-tree "${disks[@]}" >/dev/null
mount -o commit=3600 "${disks[0]}" "$mnt"
measure "with the block-group tree (goal: 10 times as fast)"
