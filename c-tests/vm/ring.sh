#!/bin/bash
# The ring, with the kernel as the other writer and as the judge.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

ours() { btrfs-zoned super show --json "$1" | jq -r "$2"; }

# The kernel drives the ring through each STATE. After every commit, and after an unmount in each
# state, we must read the generation that it has.
follow_kernel() {
	local disk=$1 state
	for state in "${@:2}"; do
		mount_btrfs "$disk"
		test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "$state"
		umount "$mnt"
		options=ro mount_btrfs "$disk"
		same "$(ours "$disk" '[.mirrors[] | select(.exists).generation] | unique[]')" \
			"$(<"$(generation_file "$disk")")"
		umount "$mnt"
	done
}

# We append COUNT entries; the kernel must show the last label and go on from there.
kernel_follows() {
	local disk=$1 count=$2 before
	before=$(ours "$disk" '.mirrors[0].generation')
	test-helper relabel "$disk" ours "$count"
	mount_btrfs "$disk"
	same "$(btrfs filesystem label "$mnt")" "ours-$count"
	echo kept >"$mnt/file"
	umount "$mnt"
	(($(super_field "$disk" generation) > before))
	same "$(super_field "$disk" label)" "ours-$count"
	check_clean "$disk"
}

both_ways() {
	local disk=$1 slots
	slots=$(($(zone_field "$disk" 0 cap) / 4096))
	mkfs.btrfs -qf "${@:2}" "$disk"
	follow_kernel "$disk" "zone 0 in use" "zone 0 full" "zone 1 in use" "both full" \
		"zone 0 in use" "both full" "zone 1 in use"
	kernel_follows "$disk" $((4 * slots + 10))
}

test_capacity_equal_to_zone_size() { both_ways "$(nullb)"; }

test_capacity_below_zone_size() { both_ways "$(nullb zone_capacity=3)" --csum xxhash; }

test_capacity_not_a_multiple_of_4k() {
	local disk
	disk=$(zns)
	(($(zone_field "$disk" 0 cap) % 4096))
	both_ways "$disk"
}

test_conventional_ring_zones() {
	local disk
	disk=$(zbc 4)
	mkfs.btrfs -qf --csum blake2 "$disk"
	follow_kernel "$disk" "in place" "in place"
	kernel_follows "$disk" 3
}

test_three_mirrors_over_4_tib() {
	local disk mirror
	disk=$(nullb size=$((4200 << 10)) zone_size=256 zone_capacity=2)
	both_ways "$disk"
	for mirror in 1 2; do
		same "$(super_field "$disk" label $mirror)" "$(super_field "$disk" label)"
	done
	# Stock tools must also accept the mirrors as we write them.
	test-helper relabel "$disk" mirrored 1
	for mirror in 0 1 2; do
		same "$(super_field "$disk" label $mirror)" mirrored-1
		has "$(btrfs inspect-internal dump-super -s $mirror "$disk" | grep '^csum\b')" '[match]'
	done
	same "$(super_field "$disk" bytenr 1) $(super_field "$disk" bytenr 2)" "$((64 << 20)) $((256 << 30))"
}

# With one generation in both last slots the kernel takes zone 1, even where zone 0 is newer.
test_the_kernel_finds_our_entry_at_the_very_end_of_each_zone() {
	local disk count
	disk=$(nullb zone_capacity=1)
	mkfs.btrfs -qf --csum sha256 "$disk"
	for count in $((256 - $(zone_field "$disk" 0 wptr) / 4096)) 256 256; do
		test-helper relabel "$disk" "end$RANDOM" "$count"
		options=ro mount_btrfs "$disk"
		same "$(btrfs filesystem label "$mnt")" "$(ours "$disk" '.mirrors[0].label')"
		umount "$mnt"
	done
}

test_stock_dump_super_prints_our_policy() {
	local disk
	disk=$(nullb)
	mkfs.btrfs -qf "$disk"
	test-helper set-policy "$disk" role=metadata,prio=33,ft=3
	same "$(super_field "$disk" dev_item.type)" $((0x2600 + 33))
	same "$(super_field "$disk" dev_item.dev_group)" 3
}

test_a_mounted_device_is_not_written() {
	local disk before
	disk=$(nullb)
	mkfs.btrfs -qf "$disk"
	options=ro mount_btrfs "$disk"
	before=$(blkzone report "$disk")
	refused "mounted" test-helper relabel "$disk" new 1
	refused "mounted" btrfs-zoned super recover --write "$disk"
	has "$(btrfs-zoned super recover "$disk")" healthy
	same "$(blkzone report "$disk")" "$before"
}

test_a_zoned_filesystem_on_a_plain_disk() {
	local disk
	disk=$(nullb zoned=0 size=4096)
	mkfs.btrfs -qf -O zoned "$disk"
	same "$(btrfs-zoned report --json "$disk" | jq -c '[.kind, .zone_size]')" '["plain",268435456]'
	kernel_follows "$disk" 2
}

run_tests
