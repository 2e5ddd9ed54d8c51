#!/bin/bash
# The time and memory of enforce with nothing to do, on a mounted filesystem of 100,000 chunks.
# shellcheck source=benches/host-mount.sh
. benches/host-mount.sh
chunks=${1:-100000}

mount_raid1 "$chunks"
btrfs-zoned policy set "$mnt" {1..16}:role=data >/dev/null
# Asking for more than fits makes the kernel allocate every chunk, and fail before it fills any, which
# would take half an hour. It then removes the empty ones by and by, so they are counted afterwards.
fallocate -l $((2 * chunks))G "$mnt/file" 2>/dev/null || true
for _ in 1 2 3; do
	command time -f '%e s, %M KiB' btrfs-zoned enforce --write "$mnt" 2>&1 >/dev/null
done | sort -n | sed -n 1p >"$scratch/best"
echo "enforce --write with nothing to do, on $(chunk_count) chunks of raid1: $(<"$scratch/best")"
