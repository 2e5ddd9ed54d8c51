#!/bin/bash
# The relinked tools and the policy record that "btrfs-zoned policy set" leaves through the kernel.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

ATTRIBUTE=trusted.btrfs-zoned.policy

# Leaves a filesystem on $disks mounted, whose record has data on the last, and smallest, of three.
mounted_with_record() {
	need btrfs-chunk-probe
	need btrfs-set-policy
	used_filesystem -d single -m raid1
	mount_btrfs "${disks[@]}"
	btrfs-zoned policy set "$mnt" 1:role=metadata_only 2:role=metadata_only 3:role=data
}

# The devices on which two more data chunks are placed.
next_data_devids() {
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 2
	stock_dump "${disks[@]}" | awk '$4 ~ /^data/ {print $5 + 0}' | tail -n 2 | sort -u | xargs
}

# The "type" of each device in the record, as the kernel gives the attribute's bytes.
recorded_types() {
	getfattr --absolute-names --only-values -n $ATTRIBUTE "$mnt" | od -An -v -j 48 -w36 -tu4 | awk '{print $7}' | xargs
}

follows_and_keeps_the_record() {
	mounted_with_record
	btrfs subvolume snapshot "$mnt" "$mnt/snapshot"
	umount "$mnt"
	same "$(policies "${disks[@]}")" "0:0 0:0 0:0"
	same "$(next_data_devids)" 3
	"$bin/btrfs-set-policy" "${disks[1]}:role=data" "${disks[2]}:role=never"
	same "$(policies "${disks[@]}")" "$((0x200 + 20)):0 $((0x200 + 100)):0 $((0x200 + 255)):0"
	same "$(next_data_devids)" 2
	check_clean "${disks[0]}"
	mount_btrfs "${disks[@]}"
	same "$(recorded_types)" "$((0x200 + 20)) $((0x200 + 100)) $((0x200 + 255))"
	same "$(mnt=$mnt/snapshot recorded_types)" "$((0x200 + 20)) $((0x200 + 20)) $((0x200 + 100))"
	btrfs-zoned policy set "$mnt" 2:role=never 3:role=data
	umount "$mnt"
	"$bin/btrfstune" -m "${disks[0]}"
	btrfs device scan --forget
	same "$(next_data_devids)" 3
	kernel_uses "${disks[@]}"
}

test_the_record_on_zoned_devices() {
	make_disks 1024 1024 512
	follows_and_keeps_the_record
}

test_the_record_on_regular_devices() {
	make_disks zoned=0 16384 16384 8192
	follows_and_keeps_the_record
}

test_clearing_through_the_kernel_outranks_the_dev_items() {
	need btrfs-chunk-probe
	make_disks 1024 512
	"$bin/mkfs.btrfs" -qf -d single -m single "${disks[0]}:role=metadata_only" "${disks[1]}:role=data_only"
	same "$(next_data_devids)" 2
	mount_btrfs "${disks[@]}"
	btrfs-zoned policy clear "$mnt"
	umount "$mnt"
	same "$(policies "${disks[@]}")" "$((0x200 + 20)):0 $((0x200 + 120)):0"
	same "$(next_data_devids)" 1
	btrfs-zoned audit "${disks[@]}"
}

test_audit_warns_of_a_policy_that_a_replace_has_wiped() {
	local target
	make_disks zoned=0 1024 1024
	target=$(nullb zoned=0 size=1024)
	"$bin/mkfs.btrfs" -qf -d raid1 -m raid1 "${disks[0]}:role=metadata" "${disks[1]}:role=data"
	mount_btrfs "${disks[@]}"
	same "$(btrfs-zoned audit --json "$mnt" | jq -c .warnings)" "[]"
	btrfs replace start -Bf 2 "$target" "$mnt"
	# The dev_item keeps its type until the kernel next writes it.
	btrfs filesystem resize 2:-1M "$mnt"
	same "$(btrfs-zoned audit --json "$mnt" | jq -r '.warnings[].kind')" policy_lost
	umount "$mnt"
	same "$(policies "${disks[0]}" "$target")" "$((0x200 + 40)):0 0:0"
	same "$(btrfs-zoned audit --json "${disks[0]}" "$target" | jq -r '.warnings[].kind')" policy_lost
}

test_a_record_that_was_copied_from_another_filesystem_is_ignored() {
	local value
	make_disks 1024 1024 512
	mounted_with_record
	value=$(getfattr --absolute-names -e hex -n $ATTRIBUTE "$mnt" | sed -n 's/.*=//p')
	umount "$mnt"
	used_filesystem -d single -m raid1
	mount_btrfs "${disks[@]}"
	setfattr -n $ATTRIBUTE -v "$value" "$mnt"
	umount "$mnt"
	[[ $(next_data_devids) != *3* ]]
}

test_a_damaged_record_stops_what_needs_a_policy() {
	make_disks 1024 1024 512
	mounted_with_record
	setfattr -n $ATTRIBUTE -v btrz-pol "$mnt"
	umount "$mnt"
	refused_unwritten "record cannot be read" btrfs-set-policy "${disks[0]}:role=data"
	refused_unwritten "record cannot be read" btrfs-chunk-probe add "${disks[0]}" 1
	"$bin/btrfs" filesystem label "${disks[0]}" new
	still_has_its_file "${disks[@]}"
}

test_a_record_that_quotas_count_as_shared_is_left_to_the_kernel() {
	make_disks zoned=0 1024 1024 1024
	mounted_with_record
	btrfs quota enable "$mnt"
	btrfs quota rescan -W "$mnt"
	umount "$mnt"
	"$bin/btrfs-set-policy" "${disks[2]}:role=data_only"
	check_clean "${disks[0]}"
	mount_btrfs "${disks[@]}"
	btrfs subvolume create "$mnt/snapshots"
	btrfs subvolume snapshot "$mnt" "$mnt/snapshots/1"
	umount "$mnt"
	refused_unwritten "btrfs-zoned policy set" btrfs-set-policy "${disks[2]}:role=data"
}

run_tests
