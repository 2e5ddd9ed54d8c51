#!/bin/bash
# The relinked tools on members of every kind and size that the kernel accepts.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

# Every tool opens the filesystem on $disks by each of them, to read and to write.
tools_open_it_by_each_member() {
	local disk
	for disk in "${disks[@]}"; do
		"$bin/btrfs" filesystem label "$disk" "${disk##*/}"
		"$bin/btrfs-set-policy" "$disk:mode=linear"
		PATH=$bin check_clean --force --repair "$disk"
	done
	for disk in "${disks[@]}"; do "$bin/btrfstune" -m "$disk"; done
	btrfs device scan --forget
	kernel_uses "${disks[@]}"
	same "$(super_field "${disks[0]}" label)" "${disk##*/}"
}

# What the kernel says that a member of the mounted filesystem holds. Stock tools cannot read a mix.
kinds_on() { btrfs device usage "$mnt" | awk -v disk="$1," '/^\// {ours = $1 == disk} ours && $1 ~ /,.*:/ {print $1}' | xargs; }

# mixes FIRST SECOND: each is smr or ssd. The SSD's size is no multiple of the zone size.
mixes() {
	local -A disk=([smr]=$(zbc 4) [ssd]=$(nullb zoned=0 blocksize=512 size=301)) role=([smr]=data_only [ssd]=metadata_only)
	need btrfs-set-policy
	disks=("${disk[$1]}" "${disk[$2]}")
	"$bin/mkfs.btrfs" -qf "${disks[@]}"
	mount_btrfs "${disks[@]}"
	same "$(btrfs filesystem show "$mnt" | grep -c devid)" 2
	has "$(dmesg)" "zone size $((4 << 20))"
	umount "$mnt"
	tools_open_it_by_each_member
	btrfs device scan --forget
	"$bin/mkfs.btrfs" -qf -m dup "${disks[0]}:role=${role[$1]}" "${disks[1]}:role=${role[$2]}"
	options=ro mount_btrfs "${disks[@]}"
	same "$(kinds_on "${disk[ssd]}")" "Metadata,DUP: System,DUP:"
	same "$(kinds_on "${disk[smr]}")" "Data,single:"
	umount "$mnt"
	"$bin/btrfstune" -f -u "${disks[0]}"
	tools_open_it_by_each_member
}

test_an_smr_drive_and_an_ssd() { mixes smr ssd; }
test_an_ssd_and_an_smr_drive() { mixes ssd smr; }

# The second of $disks has no room for a chunk.
stops_nothing() {
	need btrfs-set-policy
	"$bin/btrfs-set-policy" "${disks[1]}:prio=1"
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 2
	same "$(devids_with . "${disks[0]}")" 1
	"$bin/btrfstune" -m "${disks[0]}"
	same "$(super_field "${disks[1]}" fsid)" "$(super_field "${disks[0]}" fsid)"
	btrfs device scan --forget
	still_has_its_file "${disks[@]}"
}

# Makes a filesystem on the first of $disks, and has the kernel add the second, with this size if given.
join_second_disk() {
	need btrfs-chunk-probe
	local second=${disks[1]}
	disks=("${disks[0]}")
	used_filesystem -m single
	disks+=("$second")
	mount_btrfs "${disks[0]}"
	btrfs device add "$second" "$mnt"
	[[ -z ${1:-} ]] || btrfs filesystem resize "2:$1" "$mnt"
	umount "$mnt"
}

removal_is_cut_short() {
	join_second_disk
	"$bin/btrfs-chunk-probe" empty "${disks[0]}" 2
	refused_unwritten "name ${disks[0]} instead" btrfs filesystem label "${disks[1]}" old
	stops_nothing
}

test_a_zoned_member_of_size_0() {
	make_disks 512 512
	removal_is_cut_short
}

test_a_regular_member_of_size_0() {
	make_disks zoned=0 1024 1024
	removal_is_cut_short
}

test_a_member_resized_to_one_zone() {
	make_disks zone_size=256 4096 4096
	join_second_disk 256M
	stops_nothing
}

test_a_member_resized_to_two_zones() {
	make_disks zone_size=256 4096 4096
	join_second_disk 512M
	stops_nothing
}

# Newer kernels refuse a member of fewer than 8 zones. Its filesystem can still be read.
test_a_drive_of_few_zones() {
	if kernel_is_at_least 7.3; then
		make_disks 512 28
		mkfs.btrfs -q -m single -d single "${disks[@]}"
		succeeds_not mount_btrfs "${disks[@]}"
		has "$(dmesg)" "not enough zones"
		PATH=$bin check_clean "${disks[0]}"
	else
		make_disks 512 8
		join_second_disk
		stops_nothing
	fi
}

run_tests
