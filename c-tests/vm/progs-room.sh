#!/bin/bash
# The relinked tools add block groups in time, or refuse before they begin.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

# with_files COUNT [MKFS-OPTION...]: a filesystem on $disks with so many files of one extent.
with_files() {
	used_filesystem "${@:2}"
	mkdir "$scratch/files"
	head -c $(($1 * 8))K /dev/urandom | split -a 4 -b 8K - "$scratch/files/"
	mount_btrfs "${disks[@]}"
	cp -r "$scratch/files" "$mnt"
	umount "$mnt"
}

has_its_files() {
	check_clean --check-data-csum "${disks[0]}"
	mount_btrfs "${disks[@]}"
	diff -r "$scratch/files" "$mnt/files"
	touch "$mnt/more"
	umount "$mnt"
}

# Leaves no room behind the pointers of the metadata and system groups.
finish_tree_zones() {
	local start
	for start in $(stripes_of 'metadata|system' 1); do blkzone finish -o $((start / 512)) -c 1 "${disks[0]}"; done
}

converts_back_and_forth() {
	local round before
	need btrfs-chunk-probe
	with_files 100
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 400
	before=$(stripes_of metadata 1 | wc -l)
	for ((round = 0; round < 5; round++)); do
		"$bin/btrfstune" --convert-from-block-group-tree "${disks[0]}"
		"$bin/btrfstune" --convert-to-block-group-tree "${disks[0]}"
	done
	(($(stripes_of metadata 1 | wc -l) > before))
	has "$(btrfs inspect-internal dump-super "${disks[0]}")" BLOCK_GROUP_TREE
	has_its_files
}

test_the_block_group_tree_is_converted_many_times() {
	make_disks 2048
	converts_back_and_forth
}

test_the_block_group_tree_is_converted_many_times_on_zns() {
	disks=("$(zns)")
	converts_back_and_forth
}

rebuilds_the_extent_tree() {
	"$bin/btrfs" check --force --init-extent-tree "$@" "${disks[0]}" >"$scratch/said" 2>&1 || fail "$(tail "$scratch/said")"
	has_its_files
}

test_the_extent_tree_is_rebuilt() {
	make_disks 512
	with_files 100
	rebuilds_the_extent_tree
}

test_the_extent_tree_is_rebuilt_with_snapshots_and_many_groups() {
	need btrfs-chunk-probe
	make_disks 4096
	with_files 200
	mount_btrfs "${disks[0]}"
	btrfs subvolume snapshot "$mnt" "$mnt/snapshot"
	umount "$mnt"
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 700
	rebuilds_the_extent_tree
}

test_the_extent_tree_is_rebuilt_on_conventional_zones() {
	make_disks zone_nr_conv=16 512
	with_files 100 -O ^block-group-tree
	rebuilds_the_extent_tree --init-csum-tree
}

test_changes_begin_with_every_tree_zone_full() {
	make_disks 512
	with_files 20
	finish_tree_zones
	"$bin/btrfs" filesystem label "${disks[0]}" full
	has_its_files
	finish_tree_zones
	PATH=$bin check_clean --force --init-csum-tree "${disks[0]}"
	has_its_files
	finish_tree_zones
	rebuilds_the_extent_tree
}

test_a_group_is_added_with_every_active_zone_taken() {
	local start
	need btrfs-chunk-probe
	make_disks zone_max_active=14 512
	with_files 20
	"$bin/btrfs-chunk-probe" add "${disks[0]}" 14
	finish_tree_zones
	for start in $(stripes_of data 1 | tail -n 14); do write_at "${disks[0]}" "$start" 4096 2>/dev/null || break; done
	same "$(blkzone report "${disks[0]}" | grep -cE '[(](oi|oe|cl)[)]')" 14
	"$bin/btrfs" filesystem label "${disks[0]}" active
	has_its_files
}

test_metadata_of_two_profiles_is_changed() {
	make_disks 256 256
	with_files 20 -m dup
	finish_tree_zones
	"$bin/btrfs" filesystem label "${disks[0]}" "two groups"
	mount_btrfs "${disks[@]}"
	btrfs balance start -f -mconvert=raid1,limit=1 "$mnt"
	same "$(btrfs filesystem df "$mnt" | grep -c ^Metadata)" 2
	umount "$mnt"
	"$bin/btrfstune" --convert-from-block-group-tree "${disks[0]}"
	PATH=$bin check_clean "${disks[0]}"
	still_has_its_file "${disks[@]}"
}

test_what_cannot_end_does_not_begin() {
	need btrfs-chunk-probe
	make_disks 256
	with_files 100
	"$bin/btrfs-chunk-probe" add "${disks[0]}" $((64 - 3 - $(stripes_of . 1 | wc -l)))
	refused_unwritten "free zones or add a device" btrfs check --force --init-extent-tree "${disks[0]}"
	options=ro still_has_its_file "${disks[0]}"
	finish_tree_zones
	refused_unwritten "free zones or add a device" btrfstune --convert-from-block-group-tree "${disks[0]}"
	refused_unwritten "no room for metadata" btrfstune -m "${disks[0]}"
}

run_tests
