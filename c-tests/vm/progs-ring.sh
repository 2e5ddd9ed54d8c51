#!/bin/bash
# The relinked tools on superblock rings and zones as the kernel leaves them.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

ZONE=$((4 << 20))

# Leaves a cleanly unmounted filesystem on $disk whose ring is in STATE.
stop_in_state() {
	disk=$(nullb zone_capacity=3)
	"$bin/mkfs.btrfs" -qf "$disk"
	mount_btrfs "$disk"
	test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "$1"
	umount "$mnt"
	same "$(btrfs-zoned super show --json "$disk" | jq -r '.mirrors[0].state')" "$1"
}

test_a_ring_that_ends_in_the_last_slot_below_the_zone_size() {
	stop_in_state "zone 0 full"
	options=ro mount_btrfs "$disk"
	same "$("$bin/btrfs" inspect-internal dump-super "$disk" | awk '$1 == "generation" {print $2}')" \
		"$(<"$(generation_file "$disk")")"
	umount "$mnt"
	has "$("$bin/btrfs" check "$disk" 2>&1)" "no error found"
}

test_a_label_changes_with_both_ring_zones_full() {
	stop_in_state "both full"
	"$bin/btrfs" filesystem label "$disk" new
	mount_btrfs "$disk"
	same "$(btrfs filesystem label "$mnt")" new
}

test_the_first_allocatable_zone_is_past_the_written_ones() {
	local disk zone
	need btrfs-chunk-probe
	disk=$(nullb)
	for zone in 20 21 22 23; do write_at "$disk" $((zone * ZONE)) 4096; done
	same "$("$bin/btrfs-chunk-probe" first-zone "$disk" 20)" 24
}

# pointer_of KIND DEVID: the write pointer of the first stripe that such a chunk has on that device.
pointer_of() {
	local start
	start=$(stripes_of "$1" "$2" | sed -n 1p)
	echo $((start + $(zone_field "${disks[$2 - 1]}" $((start / ZONE)) wptr)))
}

test_check_opens_what_mounts_degraded() {
	local said
	make_disks 512 512
	used_filesystem -d single -m raid1
	write_at "${disks[1]}" "$(pointer_of metadata 2)" 16384
	succeeds_not mount_btrfs "${disks[@]}"
	options=ro,degraded still_has_its_file "${disks[@]}"
	said=$("$bin/btrfs" check "${disks[0]}" 2>&1)
	has "$said" "no error found"
	has "$said" "zones recover"
	refused_unwritten "zones recover" btrfs filesystem label "${disks[0]}" new
	refused_unwritten "zones recover" btrfs check --force --init-extent-tree "${disks[0]}"
}

test_check_opens_a_member_that_missed_commits_and_a_filesystem_without_it() {
	make_disks 512 512
	used_filesystem -d single -m raid1
	same "$(devids_with data "${disks[@]}")" 1
	hide "${disks[1]}"
	options=degraded mount_btrfs "${disks[0]}"
	touch "$mnt/newer"
	umount "$mnt"
	PATH=$bin check_clean "${disks[0]}"
	refused_unwritten "no room for metadata" btrfs filesystem label "${disks[0]}" new
	show "${disks[1]}"
	PATH=$bin check_clean "${disks[0]}"
	options=ro,degraded still_has_its_file "${disks[@]}"
}

test_check_refuses_uneven_dup_as_the_kernel_does() {
	make_disks 512
	used_filesystem
	write_at "${disks[0]}" "$(pointer_of metadata 1)" 16384
	options=ro,degraded succeeds_not mount_btrfs "${disks[@]}"
	refused "zones recover" "$bin/btrfs" check "${disks[0]}"
}

run_tests
