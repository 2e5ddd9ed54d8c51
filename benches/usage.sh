#!/bin/bash
# usage beside btrfs-usage-report of python3-btrfs, on a mounted filesystem of 20,000 chunks.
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

# Preallocated space takes a chunk for each GiB, and nothing need be written.
mount_raid1 "$chunks"
for ((taken = 0; taken < chunks; taken += 100)); do fallocate -o "${taken}G" -l 100G "$mnt/file"; done
sync -f "$mnt"
echo "usage on $(chunk_count) chunks, mounted"
ours=$(microseconds btrfs-zoned usage "$mnt")
theirs=$(microseconds btrfs-usage-report "$mnt")
awk -v ours="$ours" -v theirs="$theirs" 'BEGIN {
	printf "  btrfs-zoned usage %.2f s, btrfs-usage-report %.2f s: %.1f times as fast\n", ours / 1e6, theirs / 1e6, theirs / ours }'
