#!/bin/bash
# The other users of zoned drives.
# shellcheck source=c-tests/vm/formatters.sh
. c-tests/vm/formatters.sh

is_named() {
	same "$(btrfs-zoned report --json "$1" | jq -r .content)" "$2"
	refused "holds $2" test-helper append-blank "$1" 1
}

mount_zonefs() {
	mnt=$scratch/mnt
	mkdir "$mnt"
	modprobe zonefs
	mount -t zonefs "$1" "$mnt"
	write_at "$mnt/seq/0" 0 4096
	dd if=/dev/zero of="$mnt/seq/0" bs=4096 count=2 conv=notrunc oflag=direct,append status=none
	same "$(stat -c %s "$mnt/seq/0")" 12288
}

test_zonefs_with_every_option() {
	local disk
	disk=$(nullb size=256 zone_nr_conv=4)
	mkzonefs -L archive -u 12 -g 34 -p 604 -a "$disk"
	same "$(blkid -p -o value -s LABEL "$disk")" archive
	mount_zonefs "$disk"
	same "$(stat -c '%u %g %a' "$mnt/seq/0")" "12 34 604"
	same "$(stat -c %s "$mnt"/cnv/*)" $((3 * 4 << 20))
	umount "$mnt"
	is_named "$disk" zonefs
}

test_zonefs_finishes_a_sequential_first_zone() {
	local disk
	disk=$(zns)
	mkfs.btrfs -qf "$disk"
	refused "holds btrfs" mkzonefs "$disk"
	mkzonefs --force "$disk"
	has "$(blkzone report -c 1 "$disk")" '(fu)'
	is_named "$disk" zonefs
	mount_zonefs "$disk"
}

test_f2fs_is_named() {
	local disk
	disk=$(nullb zone_nr_conv=32)
	mkfs.f2fs -q -m "$disk"
	is_named "$disk" f2fs
}

test_dm_zoned_is_named() {
	local disk
	need_vm
	disk=$(nullb size=8192 zone_size=64 zone_nr_conv=32)
	load_dm_zoned
	"$NEWER_TOOLS/dmzadm" --format "$disk"
	is_named "$disk" dm-zoned
}

test_zoned_xfs_is_named() {
	local disk
	need_vm
	disk=$(nullb zone_nr_conv=75)
	"$NEWER_TOOLS/mkfs.xfs" -q "$disk"
	is_named "$disk" XFS
}

run_tests
