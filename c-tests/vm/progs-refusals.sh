#!/bin/bash
# What the relinked tools refuse, before their first write.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

# every_change_is_refused CAUSE
every_change_is_refused() {
	need btrfs-set-policy
	refused_unwritten "$1" btrfs-set-policy "${disks[0]}:role=data"
	refused_unwritten "$1" btrfs filesystem label "${disks[0]}" new
	refused_unwritten "$1" btrfstune --convert-from-block-group-tree "${disks[0]}"
	refused_unwritten "$1" btrfs rescue clear-uuid-tree "${disks[0]}"
}

# The first of $disks becomes the seed of a sprout on the second.
keeps_a_seed() {
	local sprout=${disks[1]}
	disks=("${disks[0]}")
	used_filesystem
	"$bin/btrfstune" -S 1 "${disks[0]}"
	mount_btrfs "${disks[0]}"
	btrfs device add "$sprout" "$mnt"
	umount "$mnt"
	disks+=("$sprout")
	every_change_is_refused "it is a seed"
	refused_unwritten "it is a seed" btrfs check --force --init-csum-tree "${disks[0]}"
	"$bin/btrfs-set-policy" "$sprout:role=data"
	still_has_its_file "$sprout" "${disks[0]}"
	PATH=$bin check_clean "$sprout"
	"$bin/btrfstune" -f -S 0 "${disks[0]}"
	"$bin/btrfs" filesystem label "${disks[0]}" writable
}

test_a_regular_seed() {
	make_disks zoned=0 1024 1024
	keeps_a_seed
}

test_a_zoned_seed() {
	make_disks 512 512
	keeps_a_seed
}

test_an_interrupted_replace() {
	local target folder tries
	make_disks zoned=0 1024 1024
	target=$(nullb zoned=0 size=1024)
	used_filesystem -d raid1 -m raid1
	mount_btrfs "${disks[@]}"
	head -c 8M /dev/zero >"$mnt/slow"
	sync
	folder=$(generation_file "${disks[0]}")
	echo 64k >"${folder%/*}/devinfo/1/scrub_speed_max"
	btrfs replace start -Bf 1 "$target" "$mnt" &
	for ((tries = 0; tries < 100; tries++)); do
		[[ $(btrfs replace status -1 "$mnt") != *"% done"* ]] || break
	done
	btrfs filesystem sync "$mnt"
	mount -o remount,ro "$mnt"
	wait $! || true
	echo 0 >"${folder%/*}/devinfo/1/scrub_speed_max"
	umount "$mnt"
	disks+=("$target")
	every_change_is_refused "replace was interrupted"
	refused_unwritten "replace was interrupted" btrfstune -m "${disks[0]}"
	hide "$target"
	unset "disks[2]"
	refused_unwritten "replace was interrupted" btrfs filesystem label "${disks[0]}" new
	show "$target"
	mount_btrfs "${disks[@]}" "$target"
	has "$(timeout 60 btrfs replace status "$mnt")" finished
	umount "$mnt"
	still_has_its_file "$target" "${disks[1]}"
}

test_an_fsync_log_that_is_not_replayed() {
	local source
	make_disks zoned=0 128
	source=$(nullb zoned=0 size=128)
	mkfs.btrfs -qf -O block-group-tree "$source"
	mount_btrfs "$source"
	head -c 1M /dev/urandom | tee "$scratch/written" | dd of="$mnt/written" bs=1M conv=fsync status=none
	dd if="$source" of="${disks[0]}" bs=4M iflag=direct conv=sparse,fsync status=none
	umount "$mnt"
	wipefs -aq "$source"
	btrfs device scan --forget
	every_change_is_refused "fsync log"
	refused_unwritten "fsync log" btrfstune -f -u "${disks[0]}"
	still_has_its_file "${disks[0]}"
}

test_a_member_that_missed_commits() {
	make_disks zoned=0 1024 1024
	used_filesystem -d raid1 -m raid1
	hide "${disks[1]}"
	options=degraded mount_btrfs "${disks[0]}"
	touch "$mnt/newer"
	umount "$mnt"
	show "${disks[1]}"
	refused_unwritten "missed commits" btrfs filesystem label "${disks[1]}" new
	refused_unwritten "missed commits" btrfs rescue zero-log "${disks[1]}"
	"$bin/btrfs-set-policy" "${disks[1]}:role=data"
	mount_btrfs "${disks[@]}"
	[[ -f $mnt/newer ]]
}

test_a_pointer_inside_a_tree_block() {
	local start
	make_disks 256
	used_filesystem -m single
	for start in $(stripes_of metadata 1); do
		write_at "${disks[0]}" $((start + $(zone_field "${disks[0]}" $((start >> 22)) wptr))) 4096
	done
	refused_unwritten "zones recover" btrfs filesystem label "${disks[0]}" new
	btrfs-zoned zones recover --write "${disks[0]}"
	"$bin/btrfstune" --convert-from-block-group-tree "${disks[0]}"
	kernel_uses "${disks[0]}"
}

test_writing_in_place_on_sequential_zones() {
	local plain
	make_disks 512
	plain=$(nullb zoned=0 size=512)
	used_filesystem
	refused_unwritten "btrfstune -m" btrfstune -f -u "${disks[0]}"
	refused_unwritten "btrfstune -m" btrfstune -f -U 11111111-2222-3333-4444-555555555555 "${disks[0]}"
	refused_unwritten "btrfs restore" btrfs rescue chunk-recover -y "${disks[0]}"
	mkfs.btrfs -qf "$plain"
	"$bin/btrfs-image" "$plain" "$scratch/dump"
	disks+=("$plain")
	refused_unwritten "to a file" btrfs-image -r "$scratch/dump" "${disks[0]}"
	refused_unwritten "to a file" btrfs-image -m "$scratch/dump" "$plain" "${disks[0]}"
	"$bin/btrfs-image" -r "$scratch/dump" "$scratch/restored"
	same "$(super_field "$scratch/restored" fsid)" "$(super_field "$plain" fsid)"
	still_has_its_file "${disks[0]}"
}

test_changing_the_checksum_on_sequential_zones() {
	"$bin/btrfstune" --version | grep -q '[+]EXPERIMENTAL' || skip "only an experimental btrfstune has --csum"
	make_disks 512
	used_filesystem
	refused_unwritten "mkfs.btrfs --csum" btrfstune --csum xxhash "${disks[0]}"
}

run_tests
