#!/bin/bash
# Damaged rings: the kernel must refuse each, and mount it with its files after our repair.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

ZONE=$((4 << 20))

# make_filesystem DEVICE [STATE...]: with files in it, and the ring driven through the states.
make_filesystem() {
	local state
	disk=$1
	mkfs.btrfs -qf ${mkfs_options:+"$mkfs_options"} "$disk"
	mount_btrfs "$disk"
	for state in "${@:2}"; do
		test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "$state"
	done
	head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
	umount "$mnt"
}

garbage_at_pointer() { write_at "$disk" $(($1 * ZONE + $(zone_field "$disk" "$1" wptr))) "$2" "${3:-}"; }

copy_latest_entry() {
	dd if="$disk" of="$1" bs=4096 count=1 iflag=direct,skip_bytes status=none \
		skip="$(btrfs-zoned super show --json "$disk" | jq '.mirrors[0].offset')"
}

# Appends until COUNT slots are left in zone 0, which must be the zone in use.
leave_slots() {
	test-helper relabel "$disk" filler $(($(zone_field "$disk" 0 cap) / 4096 - $(zone_field "$disk" 0 wptr) / 4096 - $1))
}

# The zones, and the first block, which is all that a repair can change in place.
fingerprint() {
	blkzone report "$disk"
	dd if="$disk" bs=4096 count=1 iflag=direct status=none | md5sum
}

recovers() {
	succeeds_not mount_btrfs "$disk" "$@"
	is_repaired "$@"
}

is_repaired() {
	local before
	before=$(fingerprint)
	has "$(btrfs-zoned super recover "$disk" "$@")" "Would repair"
	same "$(fingerprint)" "$before"
	has "$(btrfs-zoned super recover --write "$disk" "$@")" "Repaired"
	before=$(fingerprint)
	has "$(btrfs-zoned super recover --write "$disk" "$@")" "healthy"
	same "$(fingerprint)" "$before"
	mount_btrfs "$disk" "$@"
	cmp "$scratch/file" "$mnt/file"
	echo more >"$mnt/later"
	umount "$mnt"
	mount_btrfs "$disk" "$@"
	same "$(<"$mnt/later")" more
	umount "$mnt"
	check_clean "$disk"
}

test_garbage_after_the_latest_entry() {
	make_filesystem "$(nullb)"
	garbage_at_pointer 0 4096
	refused "bad magic" btrfs-zoned super show "$disk"
	recovers
}

test_a_flipped_bit_in_the_latest_entry() {
	make_filesystem "$(nullb)"
	copy_latest_entry "$scratch/entry"
	printf X | dd of="$scratch/entry" bs=1 seek=3000 conv=notrunc status=none
	garbage_at_pointer 0 4096 "$scratch/entry"
	recovers
}

test_a_torn_write() {
	make_filesystem "$(zns)"
	copy_latest_entry "$scratch/entry"
	garbage_at_pointer 0 512 "$scratch/entry"
	refused "torn write" btrfs-zoned super show "$disk"
	# Some kernels take the entry before it. Only a writable mount then does harm.
	if options=ro mount_btrfs "$disk"; then
		umount "$mnt"
		has "$(btrfs-zoned check --json "$disk" || true)" '"cause":"ring","fatal":false'
	else
		has "$(btrfs-zoned check --json "$disk" || true)" '"cause":"ring","fatal":true'
	fi
	is_repaired
}

test_a_torn_write_in_the_last_slot() {
	make_filesystem "$(zns)"
	leave_slots 1
	garbage_at_pointer 0 2048
	recovers
}

test_garbage_at_the_head_of_the_second_zone() {
	make_filesystem "$(nullb zone_capacity=1)"
	leave_slots 0
	garbage_at_pointer 1 8192
	recovers
}

test_garbage_in_the_last_slot_with_both_zones_full() {
	make_filesystem "$(nullb zone_capacity=1)" "both full" "zone 0 in use"
	leave_slots 1
	head -c 4096 /dev/zero | tr '\0' '\377' >"$scratch/ones"
	garbage_at_pointer 0 4096 "$scratch/ones"
	recovers
}

test_the_zone_in_use_was_finished() {
	make_filesystem "$(nullb)"
	blkzone finish -c 1 "$disk"
	recovers
}

# The kernel would not refuse this one: it would mount an old generation, or fail on its trees.
test_the_zone_in_use_was_finished_after_a_wrap() {
	make_filesystem "$(nullb zone_capacity=1)" "both full" "zone 0 in use"
	blkzone finish -c 1 "$disk"
	refused "holds the newer entries" btrfs-zoned super show "$disk"
	btrfs-zoned super recover --write "$disk"
	mount_btrfs "$disk"
	cmp "$scratch/file" "$mnt/file"
}

test_both_zones_in_use() {
	make_filesystem "$(nullb)"
	garbage_at_pointer 1 4096
	recovers
}

test_the_first_zone_was_reset_under_the_second() {
	make_filesystem "$(nullb zone_capacity=1)" "zone 1 in use"
	blkzone reset -c 1 "$disk"
	recovers
}

test_the_primary_was_reset_and_a_mirror_remains() {
	make_filesystem "$(nullb size=$((520 << 10)) zone_size=256)"
	blkzone reset -c 2 "$disk"
	recovers
}

test_a_corrupt_second_mirror() {
	make_filesystem "$(nullb size=$((520 << 10)) zone_size=256)"
	write_at "$disk" $(((512 << 30) + (256 << 20))) 4096
	recovers
}

test_a_corrupt_mirror_past_the_end_of_the_filesystem() {
	disk=$(nullb size=$((520 << 10)) zone_size=256)
	mkfs_options=--byte-count=20G make_filesystem "$disk"
	write_at "$disk" $(((512 << 30) + (256 << 20))) 4096
	recovers
}

test_a_read_only_zone_in_the_second_mirror() {
	make_filesystem "$(nullb size=$((520 << 10)) zone_size=256)"
	echo $((((512 << 30) + (256 << 20)) / 512)) >"$nullb_root/${disk##*/}/zone_readonly"
	options=ro succeeds_not mount_btrfs "$disk"
	has "$(btrfs-zoned super recover --write "$disk")" "mount read-only"
	options=ro mount_btrfs "$disk"
	cmp "$scratch/file" "$mnt/file"
}

# The kernel mounts this one, but then writes its superblocks to the wrong place.
test_a_crash_came_before_the_full_zone_was_finished() {
	make_filesystem "$(zns)"
	leave_slots 1
	copy_latest_entry "$scratch/entry"
	garbage_at_pointer 0 4096 "$scratch/entry"
	has "$(btrfs-zoned super recover --write "$disk")" Repaired
	mount_btrfs "$disk"
	test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "both full"
	cmp "$scratch/file" "$mnt/file"
}

test_a_conventional_primary_was_overwritten() {
	make_filesystem "$(nullb size=$((520 << 10)) zone_size=256 zone_nr_conv=4)"
	write_at "$disk" 0 4096
	recovers
}

test_an_entry_of_an_earlier_filesystem_was_appended() {
	make_filesystem "$(nullb zone_capacity=1)" "zone 0 full"
	copy_latest_entry "$scratch/old"
	make_filesystem "$disk"
	garbage_at_pointer 0 4096 "$scratch/old"
	recovers
}

test_the_trees_are_on_another_device() {
	make_disks 256 2048
	disk=${disks[0]}
	mkfs.btrfs -qf -m single -d single "${disks[@]}"
	mount_btrfs "${disks[@]}"
	head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
	btrfs balance start -f -m -s "$mnt"
	umount "$mnt"
	garbage_at_pointer 0 4096
	refused "other devices" btrfs-zoned super recover --write "$disk"
	recovers "${disks[1]}"
}

test_an_entry_whose_trees_are_gone_is_not_appended() {
	local before
	make_filesystem "$(nullb)"
	garbage_at_pointer 0 4096
	blkzone reset -o $((2 * ZONE / 512)) "$disk"
	before=$(fingerprint)
	refused "trees are no longer there" btrfs-zoned super recover --write "$disk"
	same "$(fingerprint)" "$before"
}

run_tests
