#!/bin/bash
# usage beside btrfs-usage-report of python3-btrfs, on a mounted filesystem of 20,000 chunks.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh
set -euo pipefail
chunks=${1:-20000}
scratch=$(mktemp -d)
trap 'after_test >/dev/null' EXIT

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
disk=$(nullb zoned=0 size=$(((chunks + 100) << 10)))
mkfs.btrfs -qfK "$disk" >/dev/null 2>&1
mount_btrfs "$disk"
fallocate -l "${chunks}G" "$mnt/file"
sync -f "$mnt"
echo "usage on $(btrfs-zoned usage --json "$mnt" | jq '[.data, .metadata, .system | .fullness[]] | add') chunks, mounted"
ours=$(microseconds btrfs-zoned usage "$mnt")
theirs=$(microseconds btrfs-usage-report "$mnt")
awk -v ours="$ours" -v theirs="$theirs" 'BEGIN {
	printf "  btrfs-zoned usage %.2f s, btrfs-usage-report %.2f s: %.1f times as fast\n", ours / 1e6, theirs / 1e6, theirs / ours }'
