# shellcheck shell=bash
# A filesystem of many chunks under this machine's own kernel, since the VM would take hours to make
# one. It needs root and a kernel with btrfs, and uses loop devices over sparse files of its own.
set -euo pipefail
PATH=$PWD/build/bin:$PWD/build/stage/bin:$PATH:/usr/sbin:/sbin
if ((EUID != 0)) || ! grep -qw btrfs /proc/filesystems; then
	echo "not run: $0 needs root and a kernel with btrfs"
	exit
fi
scratch=$(mktemp -d)
mnt=$scratch/mnt
export BTRFS_ZONED_STATE_DIR=$scratch/state BTRFS_ZONED_RUN_DIR=$scratch/run
disks=()
trap '! mountpoint -q "$mnt" || umount "$mnt"; ((!${#disks[@]})) || losetup -d "${disks[@]}"; rm -r "$scratch"' EXIT

# mount_raid1 CHUNKS: on 16 disks, with room for a few more chunks of 1 GiB than that.
mount_raid1() {
	local number
	for number in {1..16}; do
		truncate -s $(($1 / 8 + 20))G "$scratch/$number"
		disks+=("$(losetup --find --show "$scratch/$number")")
	done
	mkfs.btrfs -qK -draid1 -mraid1 "${disks[@]}" >/dev/null
	mkdir "$mnt"
	mount -o commit=3600 "${disks[0]}" "$mnt"
}

chunk_count() { btrfs-zoned audit --json "$mnt" | jq '.chunks | length'; }
