#!/bin/bash
# Where a recovery could lose what is still there: it must keep it, or refuse and say why.
# shellcheck source=c-tests/vm/damage.sh
. c-tests/vm/damage.sh

# make_filesystem [MKFS-OPTION...]: on "disks", mounted, with a file in it.
make_filesystem() {
	disk=${disks[0]}
	mkfs.btrfs -qf -L precious "$@" "${disks[@]}"
	"${mount_with:-mount_btrfs}" "${disks[@]}"
	head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
}

has_the_file() {
	mount_btrfs "${disks[@]}"
	cmp "$scratch/file" "$mnt/file"
	umount "$mnt"
}

fsync_and_cut_power() {
	mount_with=mount_with_plug make_filesystem "$@"
	# A new chunk makes the first fsync a whole commit.
	sync "$mnt/file"
	sync -f "$mnt"
	echo synced >"$mnt/late"
	sync "$mnt/late"
	cut_power
	[[ $(super_field "$disk" log_root) != 0 ]] || fail "the fsync left no log"
}

test_a_read_error_that_passes_never_costs_the_newest_entry() {
	local when before
	make_disks 256
	make_filesystem
	umount "$mnt"
	before=$(fingerprint "$disk")
	for when in 1..2 1..3 1..5; do
		with_read_errors $when btrfs-zoned super recover --write "$disk" || true
		with_read_errors $when btrfs-zoned super recover --write --force "$disk" || true
	done
	same "$(fingerprint "$disk")" "$before"
	refused "could not be read" with_read_errors 1..2 btrfs-zoned super recover --write "$disk"
	has_the_file
}

test_a_busy_mount_never_looks_damaged() {
	local run writer
	make_disks zone_capacity=1 2048
	make_filesystem
	test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "both full" &
	writer=$!
	for ((run = 0; run < 20; run++)); do
		has "$(btrfs-zoned super recover "$disk")" healthy
	done
	wait $writer
}

test_the_fsync_that_another_device_names_survives() {
	disks=("$(nullb "${WITH_MIRROR[@]}")" "$(nullb "${WITH_MIRROR[@]}")")
	fsync_and_cut_power -m single -d single
	blkzone reset -c 2 "$disk"
	untouched_by "name device 2" btrfs-zoned super recover --write "$disk"
	has "$(btrfs-zoned super recover --write "${disks[@]}")" "$disk: Repaired mirror 0"
	same "$(super_field "$disk" log_root) $(super_field "$disk" dev_item.devid)" "$(super_field "${disks[1]}" log_root) 1"
	mount_btrfs "${disks[@]}"
	same "$(<"$mnt/late")" synced
}

test_a_restore_from_a_mirror_tells_of_fsyncs() {
	disks=("$(nullb "${WITH_MIRROR[@]}")")
	fsync_and_cut_power
	blkzone reset -c 2 "$disk"
	untouched_by "later fsync" btrfs-zoned super recover --write "$disk"
	has "$(btrfs-zoned super recover --write --force "$disk")" "later fsync"
	has_the_file
	blkzone reset -c 2 "$disk"
	has "$(btrfs-zoned super recover --write "$disk")" "may drop any fsync"
	has_the_file
}

test_going_back_past_a_balance_is_refused() {
	make_disks 256
	make_filesystem
	sync -f "$mnt"
	local entries=$(($(zone_field "$disk" 0 wptr) / 4096))
	# A second move could bring the file back to the very zone that it left.
	btrfs balance start -dusage=1..100,limit=1 "$mnt"
	umount "$mnt"
	spoil_entries "$disk" $(($(zone_field "$disk" 0 wptr) / 4096 - entries))
	untouched_by "were reset since" btrfs-zoned super recover --write "$disk"
	has "$(<"$scratch/err")" "-o ro"
	has "$(<"$scratch/err")" "--force"
	has "$(btrfs-zoned super recover --write --force "$disk")" Repaired
	options=ro,rescue=nologreplay mount_btrfs "$disk"
}

test_every_named_device_is_repaired() {
	local said
	make_disks 256 256
	make_filesystem -m single -d single
	umount "$mnt"
	append_to "${disks[1]}" 0 4096
	said=$(btrfs-zoned super recover --write "${disks[@]}")
	has "$said" "$(super_field "$disk" fsid), label \"precious\""
	has "$said" "$disk: The ring is healthy"
	has "$said" "${disks[1]}: Repaired mirror 0"
	has_the_file
}

test_a_reset_of_the_zone_in_use_is_not_healthy() {
	make_disks zone_capacity=1 2048
	make_filesystem
	test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "zone 1 in use"
	echo 1 >"$mnt/later" && sync -f "$mnt"
	echo 2 >"$mnt/later" && sync -f "$mnt"
	umount "$mnt"
	local written
	written=$(zone_field "$disk" 1 wptr)
	copy_range "$disk" "$scratch/before" $((4 << 20)) "$written"
	blkzone reset -o 8192 -c 1 "$disk"
	untouched_by "holds trees of generation" btrfs-zoned super recover --write "$disk"
	copy_range "$scratch/before" "$disk" $((4 << 20)) "$written"
	mount_btrfs "$disk"
	btrfs balance start -f -m -s "$mnt"
	umount "$mnt"
	blkzone reset -o 8192 -c 1 "$disk"
	succeeds_not mount_btrfs "$disk"
	untouched_by "trees are no longer there" btrfs-zoned super recover --write --force "$disk"
}

test_a_log_that_does_not_read_is_not_gone() {
	local reads when unread=0
	make_disks 256
	fsync_and_cut_power -m single
	append_to "$disk" 0 4096
	with_read_errors 999 btrfs-zoned super recover "$disk"
	reads=$(grep -c ^pread64 "$scratch/trace")
	for ((when = 1; when <= reads; when++)); do
		with_read_errors $when btrfs-zoned super recover "$disk" >"$scratch/said" 2>&1 || has "$(<"$scratch/said")" "could not be read"
		[[ $(<"$scratch/said") != *@(zero-log|no longer there)* ]] || fail "$(<"$scratch/said")"
		[[ $(<"$scratch/said") != *"fsync log could not be read"* ]] || unread=$((unread + 1))
	done
	((unread > 0))
}

test_a_raid1_member_alone_asks_for_the_other() {
	make_disks 256 256
	make_filesystem -m single -d single
	btrfs balance start -f -mconvert=raid1 -sconvert=raid1 "$mnt"
	umount "$mnt"
	append_to "$disk" 0 4096
	untouched_by "name device 2" btrfs-zoned super recover --write "$disk"
	blkzone reset -o $((2 * 8192)) "$disk"
	untouched_by "name device 2" btrfs-zoned super recover --write "$disk"
}

test_a_disk_that_is_encrypted_now_is_spared() {
	make_disks zoned=0 256
	mkfs.btrfs -qf "${disks[0]}"
	write_at "${disks[0]}" 0 $((1 << 20))
	untouched_by "unknown data" btrfs-zoned super recover --write "${disks[0]}"
	printf 'LUKS\xba\xbe' | dd of="${disks[0]}" conv=fsync status=none
	untouched_by "holds LUKS" btrfs-zoned super recover --write --force "${disks[0]}"
}

test_an_unknown_feature_is_named() {
	make_disks 256
	mkfs.btrfs -qf "${disks[0]}"
	test-helper flip-bit "${disks[0]}" 188 40
	append_to "${disks[0]}" 0 4096
	untouched_by "incompat flag 0x10000000000" btrfs-zoned super recover --write "${disks[0]}"
}

test_a_loop_mounted_image_is_known_under_any_path() {
	need_vm
	modprobe -a loop btrfs
	mkdir "$scratch"/{here,there,mnt}
	truncate -s 128M "$scratch/here/image"
	mkfs.btrfs -q "$scratch/here/image"
	ln "$scratch/here/image" "$scratch/link"
	mount -o loop "$scratch/here/image" "$scratch/mnt"
	mount --bind "$scratch/here" "$scratch/there"
	trap 'umount "$scratch/there"' EXIT
	refused "in use through /dev/loop" btrfs-zoned super recover --write "$scratch/there/image"
	refused "in use through /dev/loop" btrfs-zoned super recover --write "$scratch/link"
}

test_a_copy_of_a_zoned_drive_reads_as_the_drive() {
	local copy state newest
	make_disks zone_capacity=1 2048
	make_filesystem
	disks=("$(nullb zoned=0)")
	for state in "zone 1 in use" "zone 0 in use"; do
		test-helper follow "$disk" "$mnt" "$(generation_file "$disk")" "$state"
		umount "$mnt"
		newest=$(super_field "$disk" generation)
		copy_range "$disk" "$scratch/copy" 0 $((8 << 20))
		copy_range "$disk" "${disks[0]}" 0 $((8 << 20))
		for copy in "$scratch/copy" "${disks[0]}"; do
			has "$(btrfs-zoned super show "$copy")" "generation   $newest"$'\n'
			has "$(btrfs-zoned report "$copy")" "a copy of a zoned btrfs drive"
			untouched_by "newest superblock is generation $newest," btrfs-zoned super recover --write --force "$copy"
		done
		mount_btrfs "$disk"
	done
}

test_a_filesystem_without_its_primary_still_holds_data() {
	disks=("$(nullb size=256)" "$(nullb "${WITH_MIRROR[@]}")")
	for disk in "${disks[@]}"; do
		mkfs.btrfs -qf "$disk"
		blkzone reset -c 2 "$disk"
		btrfs-zoned report --json "$disk" >>"$scratch/json"
	done
	same "$(jq -sc 'map(.content)' "$scratch/json")" '["unknown data","btrfs"]'
	has "$(btrfs-zoned report "${disks[0]}")" "destroy this data"
}

run_tests
