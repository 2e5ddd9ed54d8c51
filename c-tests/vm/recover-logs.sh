#!/bin/bash
# Fsync logs that a mount would drop or fail to replay, and bad sectors in the way of a repair.
# shellcheck source=c-tests/vm/damage.sh
. c-tests/vm/damage.sh

# check_says WORDS...: it has findings, and each of the words is among them.
check_says() {
	local words status=0
	said=$(btrfs-zoned check --no-scan "${disks[@]}") || status=$?
	for words; do has "$said" "$words"; done
	same $status 3
}

follow_advice() { repair_as_advised "$said"; }

# mounts_with FILE...: and it can go on from there.
mounts_with() {
	local name
	mount_as_advised
	for name; do same "$(<"$mnt/$name")" "$name"; done
	fsync_files later
	sync -f "$mnt"
	has "$(btrfs scrub start -Br "$mnt")" "no errors found"
	umount "$mnt"
	# "btrfs check" cannot open a drive beside a plain disk.
	((${#disks[@]} > 1)) || check_clean "${disks[0]}"
}

# The kernel heeds the first disk, so that is the one to miss a superblock.
# miss_last_fsync FILE: that file is the second to be fsynced, after the file "first".
miss_last_fsync() {
	mount_new_raid1
	start_log
	fsync_files first
	bad_sectors + "${disks[0]}" 0 $((1 << 20))
	fsync_files "$1"
	cut_power
	bad_sectors - "${disks[0]}" 0 $((1 << 20))
	same "$(super_field "${disks[0]}" generation)" "$(super_field "${disks[1]}" generation)"
	(($(super_field "${disks[0]}" log_root) != 0))
}

keeps_last_fsync() {
	miss_last_fsync "$1"
	check_says "${disks[0]}: it missed fsyncs that ${disks[1]} records"
	has "$(btrfs-zoned super recover "${disks[@]}")" "${disks[0]}: Would repair"
	follow_advice
	same "$(super_field "${disks[0]}" log_root)" "$(super_field "${disks[1]}" log_root)"
	mounts_with first "$1"
}

test_a_drive_misses_an_fsync_beside_a_plain_disk() {
	disks=("$(nullb size=256)" "$(nullb zoned=0 size=256)")
	keeps_last_fsync last
}

test_a_conventional_ring_misses_an_fsync_of_the_same_file() {
	disks=("$(nullb size=256 zone_nr_conv=4)" "$(nullb zoned=0 size=256)")
	keeps_last_fsync first
}

test_without_zones_the_logged_files_order_two_logs() {
	make_disks zoned=0 512 512
	keeps_last_fsync last
}

test_logs_in_no_known_order_are_a_risk() {
	make_disks zoned=0 512 512
	miss_last_fsync first
	untouched_by "nothing shows which is the later" btrfs-zoned super recover --write "${disks[@]}"
	check_says "loses any fsync that only" --force
	follow_advice
	mounts_with first
}

# write_small_files PREFIX BYTES: of 4000 bytes each, which max_inline keeps in the trees.
write_small_files() { head -c "$2" /dev/zero | split -b 4000 -a 4 - "$mnt/$1"; }

mount_with_log() {
	mkfs.btrfs -qf "${disks[0]}"
	options=max_inline=4000 mount_with_plug
	start_log
}

# Sets "chunk_count" to the number of metadata chunks before that of the log, which it starts.
count_chunks_before_the_log() {
	fsync_files 1
	chunk_count=$(test-helper dump "${plugs[@]}" |
		awk -v at="$(super_field "${disks[0]}" log_root)" '$4 ~ /^metadata/ && $2 + $3 <= at' | wc -l)
}

fill_chunks_before_the_log() {
	write_small_files small $((chunk_count * 4200000))
	sync -f "$mnt"
}

test_a_log_in_a_conventional_zone_fails_to_replay() {
	make_disks zone_nr_conv=40 512
	mount_with_log
	count_chunks_before_the_log
	fill_chunks_before_the_log
	fsync_files 1 2 3
	cut_power
	check_says "will not mount" "error -11"
	succeeds_not mount_btrfs "${disks[@]}"
	has "$(dmesg)" "errno=-11"
	follow_advice
	mounts_with 1 2 3
}

# The replay finds room in an earlier chunk, and the kernel fails once that is full.
test_a_log_that_replays_can_fail_a_later_commit() {
	make_disks zone_nr_conv=40 512
	mount_with_log
	count_chunks_before_the_log
	cut_power
	check_says "will mount" "may fail a later commit"
	options=max_inline=4000 mount_btrfs "${disks[@]}"
	fill_chunks_before_the_log || true
	has "$(dmesg)" "errno=-11"
}

# The balance writes to the group that the mount has set aside for it.
test_a_log_replays_read_only_where_no_data_group_is_empty() {
	local name
	# With fewer zones, Linux 7.3 runs out of active ones, and its scrub hangs.
	make_disks 1024
	mkfs.btrfs -qf "${disks[0]}"
	mount_with_plug
	head -c 300K /dev/urandom >"$mnt/moved"
	sync -f "$mnt"
	btrfs balance start -dusage=1..100,limit=1 "$mnt"
	for name in {1..4}; do
		[[ $(btrfs-zoned zones list "${plugs[0]}") =~ data\ chunks\ +empty ]] || break
		head -c 3M /dev/zero >"$mnt/filler$name"
		sync -f "$mnt"
	done
	start_log
	fsync_files 1
	cut_power
	if [[ $(test-helper kernel-has fails_log_replay_without_empty_group) == yes ]]; then
		check_says "will not mount" "make the first mount with -o ro"
		succeeds_not mount_btrfs "${disks[@]}"
		has "$(dmesg)" "failed to read log tree"
		options=ro mount_btrfs "${disks[@]}"
		umount "$mnt"
	fi
	btrfs-zoned check "${disks[@]}"
	mounts_with 1
}

# Sets "zone" to the first copy of the newest metadata chunk, and "other_zone" to the second.
make_dup_filesystem() {
	local chunk
	make_disks 256
	mkfs.btrfs -qf -m dup "${disks[0]}"
	mount_btrfs "${disks[0]}"
	echo 1 >"$mnt/1"
	umount "$mnt"
	read -ra chunk <<<"$(chunk_of "$(super_field "${disks[0]}" root)")"
	locate_stripe "${chunk[5]}"
	other_zone=$zone
	locate_stripe "${chunk[4]}"
	zone_start=$((zone * $(zone_bytes "$disk")))
	pointer=$((zone_start + $(zone_field "$disk" "$zone" wptr)))
}

test_a_bad_sector_in_an_uncommitted_tail_is_passed_over() {
	make_dup_filesystem
	append_to "$disk" "$zone" 65536
	bad_sectors + "$disk" $((pointer + 20480)) 4096
	succeeds_not mount_btrfs "$disk"
	check_says "will not mount"
	has "$(btrfs-zoned zones recover "$disk")" "4 KiB of that does not read"
	follow_advice
	mounts_with 1
}

# The first blocks of the chunk are those of mkfs, which later commits have replaced.
test_a_bad_sector_in_a_block_that_was_freed_is_passed_over() {
	make_dup_filesystem
	blkzone reset -o $((other_zone * 8192)) -c 1 "$disk"
	bad_sectors + "$disk" $zone_start 4096
	check_says "will not mount"
	follow_advice
	mounts_with 1
}

test_a_bad_sector_in_the_only_copy_of_a_block_in_use_is_refused() {
	local leaf chunk
	make_dup_filesystem
	mount_btrfs "$disk"
	btrfs subvolume create "$mnt/subvolume"
	umount "$mnt"
	leaf=$(btrfs inspect-internal dump-tree -t 256 "$disk" | awk '$1 == "leaf" {print $2; exit}')
	read -ra chunk <<<"$(chunk_of "$leaf")"
	blkzone reset -o $((other_zone * 8192)) -c 1 "$disk"
	bad_sectors + "$disk" $((zone_start + leaf - chunk[1] + 8192)) 4096
	untouched_by "mount with -o ro,rescue=all and copy the files off" btrfs-zoned zones recover --write "$disk"
	options=ro,rescue=all mount_btrfs "$disk"
	same "$(<"$mnt/1")" 1
}

run_tests
