#!/bin/bash
# When a tree or the total size is wrong, "check" finds it, and its advice leads to the files.
# shellcheck source=c-tests/vm/verdicts.sh
. c-tests/vm/verdicts.sh

# Blocks in conventional zones can be overwritten. Three commits leave backup roots with the file.
make_damageable() {
	local name
	make_disks "$@" 256
	make_filesystem single
	mount_btrfs "$disk"
	for name in 1 2 3; do touch "$mnt/$name" && sync -f "$mnt"; done
	umount "$mnt"
}

# lose_block LOGICAL
lose_block() {
	local kind start length stripe
	while read -r kind start length _ stripe; do
		[[ $kind != chunk ]] || (($1 < start || $1 >= start + length)) || write_at "$disk" $((${stripe#*:} + $1 - start)) 4096
	done < <(test-helper dump "$disk")
}

# root_of TREE
root_of() { btrfs inspect-internal dump-tree -t "$1" "$disk" | awk '$1 ~ /^(leaf|node)$/ && !found++ {print $2}'; }

mounts_as_advised() {
	names trees
	has "$(advice_for trees)" "$1"
	follow "$(advice_for trees)"
	cmp "$scratch/file" "$mnt/file"
	umount "$mnt"
}

test_a_total_size_that_is_short() {
	local shape bit
	for shape in zoned=0 zoned=1; do
		make_damageable $shape
		# From 256 MiB to 4 KiB less.
		for bit in {12..28}; do test-helper flip-bit "$disk" 112 "$bit"; done
		same "$(super_field "$disk" total_bytes)" $(((256 << 20) - 4096))
		names superblock
		follow "$(advice_for superblock)"
		is_whole
	done
}

test_a_lost_leaf_of_block_groups() {
	local shape leaf
	for shape in zoned=0 zone_nr_conv=40; do
		make_disks $shape 256
		disk=${disks[0]}
		mkfs.btrfs -qf -m single -n 4096 -O ^block-group-tree "$disk" || mkfs.btrfs -qf -m single -n 4096 "$disk"
		mount_btrfs "$disk"
		head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
		head -c 2M /dev/urandom | split -b 8K - "$mnt/x"
		umount "$mnt"
		leaf=$(btrfs inspect-internal dump-tree -t extent "$disk" |
			awk '$1 == "leaf" {leaf = $2} leaf && /BLOCK_GROUP_ITEM/ && !found++ {print leaf}')
		((leaf != $(root_of extent)))
		lose_block "$leaf"
		mounts_as_advised rescue=all
	done
}

test_a_lost_block_group_tree() {
	make_disks zone_nr_conv=40 256
	disk=${disks[0]}
	"$NEWER_TOOLS/mkfs.btrfs" -qf -m single "$disk"
	mount_btrfs "$disk"
	head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
	umount "$mnt"
	"$NEWER_TOOLS/btrfs" check "$disk"
	lose_block "$(root_of 11)"
	mounts_as_advised rescue=all
}

test_a_lost_tree_root_has_a_backup() {
	local shape
	for shape in zoned=0 zone_nr_conv=40; do
		make_damageable $shape
		lose_block "$(super_field "$disk" root)"
		mounts_as_advised "mount with -o ro,rescue=usebackuproot"
	done
}

test_no_mount_is_advised_if_every_root_is_lost() {
	local root
	make_damageable zone_nr_conv=40
	for root in $(btrfs inspect-internal dump-super -f "$disk" | awk '$1 == "backup_tree_root:" {print $2}'); do
		lose_block "$root"
	done
	names trees
	has "$(advice_for trees)" "no mount works"
	options=ro,rescue=usebackuproot,rescue=all succeeds_not mount_btrfs "$disk"
}

test_a_lost_top_folder_is_restored_from_a_backup_root() {
	make_damageable zone_nr_conv=40
	lose_block "$(root_of fs)"
	names trees
	mkdir "$scratch/restored"
	(cd "$scratch/restored" && follow "$(advice_for trees)")
	cmp "$scratch/file" "$scratch/restored/file"
}

run_tests
