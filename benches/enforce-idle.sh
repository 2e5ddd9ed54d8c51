#!/bin/bash
# The time and memory of enforce with nothing to do, on a mounted filesystem of 100,000 chunks.
#
# It needs root and a kernel with btrfs, and uses loop devices over sparse files of its own.
set -euo pipefail
PATH=$PWD/build/stage/bin:$PATH:/usr/sbin:/sbin
chunks=${1:-100000}
scratch=$(mktemp -d)
disks=()
trap '! mountpoint -q "$scratch" || umount "$scratch"; ((!${#disks[@]})) || losetup -d "${disks[@]}"; rm -r "$scratch"' EXIT

for number in {1..16}; do
	truncate -s $((chunks / 8 + 100))G "$scratch/$number"
	disks+=("$(losetup --find --show "$scratch/$number")")
done
mkfs.btrfs -qK -draid1 -mraid1 "${disks[@]}" >/dev/null
mount "${disks[0]}" "$scratch"
# Preallocated space takes a chunk for each GiB, and nothing need be written.
fallocate -l "${chunks}G" "$scratch/file"
btrfs-zoned policy set "$scratch" {1..16}:role=data >/dev/null
sync -f "$scratch"

generation=/sys/fs/btrfs/$(findmnt -no UUID "$scratch")/generation
before=$(<"$generation")
echo "enforce --write with nothing to do, on $(btrfs-zoned audit --json "$scratch" | jq '.chunks | length') chunks of raid1"
for _ in 1 2 3; do
	command time -f '  %e s, %M KiB' btrfs-zoned enforce --write "$scratch" 2>&1 >/dev/null
done | sort -n | sed -n 1p
sync -f "$scratch"
echo "  transactions committed: $(($(<"$generation") - before))"
