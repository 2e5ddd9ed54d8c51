#!/bin/bash
# The time and memory of enforce and of a watcher with nothing to do, on a mounted filesystem of 100,000 chunks.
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

nanoseconds() { cat "/proc/$watcher"/task/*/schedstat | awk '{ sum += $1 } END { printf "%.0f", sum }'; }
requests() { for disk in "${disks[@]}"; do cat "/sys/block/${disk##*/}/stat"; done | awk '{ sum += $1 + $5 } END { print sum }'; }

btrfs-zoned enforce --write --watch "$mnt" &
watcher=$!
sleep 5
used=$(nanoseconds) requested=$(requests)
sleep 20
awk -v used=$(($(nanoseconds) - used)) -v requests=$(($(requests) - requested)) '$1 == "VmRSS:" {
	printf "an idle watcher there: %.3f%% of a core (goal: 0.2), %.0f MB (goal: 30), %d reads and writes in 20 s\n",
		used / 20e7, $2 * 1.024 / 1000, requests }' "/proc/$watcher/status"
kill $watcher
wait $watcher
