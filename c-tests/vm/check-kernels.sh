#!/bin/bash
# Where kernels differ, "check" says what the running one does, and its advice avoids the defects.
# shellcheck source=c-tests/vm/verdicts.sh
. c-tests/vm/verdicts.sh

# under VERSION WORDS: the JSON for that kernel has them, whichever kernel runs.
under() { has "$(verdict --kernel "$1")" "$2"; }

REFUSED='"will_mount":false'
CLEAN='"problems":[]'

takes_writes() {
	cmp "$scratch/file" "$mnt/file"
	head -c 1M /dev/urandom >"$mnt/later"
	sync "$mnt/later"
	umount "$mnt"
}

# add_metadata MIB: as large extended attributes, which is the quickest way.
add_metadata() {
	local value
	printf -v value '%15000s' ''
	touch "$mnt/attributes"
	{ echo "# file: $mnt/attributes" && seq -f "user.%g=\"$value\"" $(($1 * 64)); } | setfattr --restore=-
	sync -f "$mnt"
}

test_the_verdict_names_its_kernel() {
	make_disks 256
	make_filesystem
	has "$(btrfs-zoned check "$disk")" "Under Linux $(uname -r | grep -oP '^\d+\.\d+\.\d+'), filesystem"
	has "$(btrfs-zoned check --kernel 7.3 "$disk")" "Under Linux 7.3, filesystem"
	has "$(btrfs-zoned check "$disk")" "Not checked: files, and the trees beyond"
	refused "not a version of Linux" btrfs-zoned check --kernel seven "$disk"
}

test_more_zones_are_active_than_may_be_open() {
	local zone
	make_disks zone_max_active=14 zone_max_open=10 256
	make_filesystem
	for ((zone = 40; $(blkzone report "$disk" | grep -cE '\((oi|oe|cl)\)') < 12; zone++)); do
		append_to "$disk" $zone 4096
	done
	under 6.12 '"will_mount":true'
	under 7.3 '"cause":"active_zones","fatal":true'
	same "$(test-helper will-mount 6.12 "$disk") $(test-helper will-mount 7.3 "$disk")" "yes no"
	agrees_with_the_kernel
	$mounts || follow "$(advice_for active_zones)"
	mount_btrfs "$disk"
	takes_writes
}

test_a_member_of_seven_zones() {
	make_disks zone_size=16 1024 112
	"$(PATH=/usr/sbin:/sbin command -v mkfs.btrfs)" -qf -m single -d single "${disks[@]}"
	under 6.12 "$CLEAN"
	under 7.3 '"cause":"active_zones","fatal":true'
	agrees_with_the_kernel
}

test_a_drive_that_allows_seven_active_zones() {
	make_disks 1024 128
	make_filesystem single
	dd if="${disks[1]}" of="$scratch/ring" bs="$(zone_field "${disks[1]}" 0 wptr)" count=1 iflag=direct status=none
	btrfs device scan --forget
	disks[1]=$(nullb size=128 zone_max_active=7)
	dd if="$scratch/ring" of="${disks[1]}" bs=1M oflag=direct status=none
	under 6.12 '"cause":"active_zones","fatal":true'
	under 7.3 "$CLEAN"
	agrees_with_the_kernel
}

test_dup_metadata_that_leaves_data_no_active_zone() {
	local shape
	for shape in size=96 size=140 zone_max_open=8 zone_max_active=8; do
		disks=("$(nullb size=256 $shape)")
		"$NEWER_TOOLS/mkfs.btrfs" -qf "${disks[0]}"
		under 7.3 '"cause":"kernel_defect","fatal":false'
		under 6.12 "$CLEAN"
	done
	[[ $(verdict) == *"$CLEAN"* ]] || { follow "$(advice_for kernel_defect)" && umount "$mnt"; }
	for shape in size=144 zone_max_active=9; do
		disks=("$(nullb size=256 $shape)")
		"$NEWER_TOOLS/mkfs.btrfs" -qf "${disks[0]}"
		under 7.3 "$CLEAN"
		# A partly written zone outside every chunk, as mkfs.btrfs 6.2 leaves one.
		append_to "${disks[0]}" 30 4096
		under 7.3 "hang for good"
		follow "$(verdict --kernel 7.3 | jq -r '.problems[0].advice')"
		mount_btrfs "${disks[0]}"
		head -c 300K /dev/urandom | tee "$scratch/file" >"$mnt/file"
		takes_writes
	done
}

test_dup_across_a_conventional_and_a_sequential_zone() {
	make_dup_across_zone_types
	under 6.1 '"cause":"feature","fatal":true'
	under 6.12 "$CLEAN"
	under 7.3 '"cause":"kernel_defect","fatal":true'
	under 6.12.50 '"will_mount":false'
	under 6.15 '"may_not_mount":true'
	[[ $(verdict) != *kernel_defect* ]] || follow "$(advice_for kernel_defect)"
	agrees_with_the_kernel
	! $mounts || { mount_btrfs "$disk" && takes_writes; }
}

test_raid1_metadata_in_sequential_zones() {
	make_disks 256 256
	"$NEWER_TOOLS/mkfs.btrfs" -qf -m raid1 -d single "${disks[@]}"
	under 6.1 "$REFUSED"
	under 6.12 "$CLEAN"
	agrees_with_the_kernel
}

test_a_mounted_filesystem_is_judged_for_the_next_kernel() {
	make_disks 140
	mkfs.btrfs -qf "${disks[0]}"
	options=ro mount_btrfs "${disks[0]}"
	disks=("$mnt")
	has "$(btrfs-zoned check --kernel 6.12 "$mnt")" "is mounted now, and will mount."
	under 7.3 "hang for good"
}

# The device with the most room gets the first stripe, and the kernel goes by that one.
test_raid1_beside_a_plain_disk() {
	local plain
	for plain in 128 512; do
		disks=("$(nullb size=256)" "$(nullb zoned=0 size=$plain)")
		make_filesystem raid1
		under 6.12 "$CLEAN"
		if [[ $(verdict) == *kernel_defect* ]]; then follow "$(advice_for kernel_defect)"; else mount_btrfs "${disks[@]}"; fi
		takes_writes
	done
	under 7.3 "will crash at the mount"
}

# Linux 6.12 cannot even write this on a drive with a limit, so it is copied to one.
test_idle_groups_beside_a_plain_disk_use_up_the_active_zones() {
	local start written limited
	disks=("$(nullb size=512)" "$(nullb zoned=0 size=256)")
	make_filesystem raid1
	mount_btrfs "${disks[@]}"
	add_metadata 32
	umount "$mnt"
	btrfs device scan --forget
	limited=$(nullb size=512 zone_max_active=9)
	blkzone report "$disk" | tr -d , | while read -r _ start _ _ _ _ _ written _; do
		((written == 0)) || copy_range "$disk" "$limited" $((start * 512)) $((written * 512))
	done
	disks[0]=$limited
	test-helper dump "${disks[@]}"
	under 6.12 "run out of active zones"
	agrees_with_the_kernel
	if $mounts; then mount_btrfs "${disks[@]}"; else follow "$(advice_for active_zones)"; fi
	cmp "$scratch/file" "$mnt/file"
}

# lose_member INDEX: it is gone for good.
lose_member() {
	btrfs device scan --forget
	rmdir "$nullb_root/${disks[$1]##*/}"
	disks=("${disks[1 - $1]}")
}

# rebuild_with ATTRIBUTE...: follows the advice for a lost member, with such a new drive.
rebuild_with() {
	local advice
	advice=$(advice_for missing_device)
	follow "$advice"
	disks+=("$(nullb size=256 "$@")")
	btrfs device add "${disks[1]}" "$mnt"
	[[ $advice =~ run\ \"([^\"]*)\"\ and\ \"([^\"]*)\" ]] || fail "no two commands in: $advice"
	eval "${BASH_REMATCH[1]} $mnt && ${BASH_REMATCH[2]} $mnt"
	takes_writes
	if advice=$(advice_for kernel_defect); then follow "$advice"; else mount_btrfs "${disks[@]}"; fi
	has "$(btrfs scrub start -Br "$mnt")" "no errors found"
	btrfs device stats --check "$mnt"
	same "$(test-helper dump "${disks[@]}" | awk '$4 ~ /^(metadata|system)/ {print $4}' | sort -u | xargs)" "metadata|raid1 system|raid1"
}

# All data is on the larger drive, whose stripes come first. Like an SMR disk, it has no append of
# its own, and so newer kernels take its zones from their cache.
test_a_lost_member_is_rebuilt_without_a_crash() {
	local shape=(zone_max_active=14)
	! kernel_is_at_least 6.10 || shape+=(zone_append_max_sectors=0)
	make_disks "${shape[@]}" 512 256
	make_filesystem raid1
	lose_member 1
	under 6.12 "will crash at a degraded mount"
	rebuild_with "${shape[@]}"
}

test_a_lost_drive_is_rebuilt_from_a_plain_disk() {
	disks=("$(nullb size=256)" "$(nullb zoned=0 size=512)")
	make_filesystem raid1
	options=degraded mount_btrfs "${disks[@]}"
	btrfs balance start -d "$mnt"
	umount "$mnt"
	lose_member 0
	rebuild_with
}

test_what_a_lost_member_leaves_is_copied_off() {
	local lost
	for lost in 0 1; do
		make_disks zone_max_active=14 256 256
		make_filesystem raid1
		mount_btrfs "${disks[@]}"
		echo inline >"$mnt/small"
		head -c 12M /dev/zero >"$mnt/large"
		umount "$mnt"
		lose_member $lost
		same "$(verdict | jq -r '.problems[].cause' | xargs)" missing_device
		has "$(advice_for missing_device)" "some chunks have no other copy"
		follow "$(advice_for missing_device)"
		same "$(<"$mnt/small")" inline
		umount "$mnt"
	done
}

test_a_single_chunk_among_dup_ones_is_found_and_mended() {
	make_disks 256
	make_filesystem
	mount_btrfs "$disk"
	add_metadata 5
	btrfs balance start -f -mconvert=single,limit=1 -sconvert=dup,soft "$mnt"
	sync -f "$mnt"
	has "$(verdict)" " single, with fewer copies than its dup chunks"
	umount "$mnt"
	mount_btrfs "$disk"
	(cd "$mnt" && follow "$(advice_for fewer_copies)")
	takes_writes
	has "$(verdict)" "$CLEAN"
}

# The advice is followed from top to bottom.
test_an_interrupted_replace_with_unequal_pointers() {
	local target
	make_disks 256
	make_filesystem
	target=$(nullb size=256)
	mount_btrfs "$disk"
	head -c 4M /dev/urandom >"$mnt/slow"
	sync -f "$mnt"
	suspend_replace "$target"
	umount "$mnt"
	pick_stripe metadata 1
	shorten "$disk" "$zone" 16384
	disks+=("$target")
	same "$(verdict | jq -r '.problems[].cause' | xargs)" "unequal_pointers replace"
	under 7.3 "loses files"
	follow "$(advice_for unequal_pointers)"
	has "$(advice_for replace)" 'detach the new device, mount with -o degraded, run "btrfs replace cancel"'
	lose_member 1
	options=degraded mount_btrfs "$disk"
	btrfs replace cancel "$mnt"
	disks=("$(nullb size=256)")
	btrfs device add -f "${disks[0]}" "$mnt"
	btrfs device remove 1 "$mnt"
	umount "$mnt"
	is_whole
}

# Whether the filesystem turns read-only once data and then metadata have filled it.
aborts_when_full() {
	test-helper fill "$mnt" filler 1000000 16384 1024
	seq -f "$mnt/%g" 2000 | xargs touch || true
	seq -f "$mnt/%g" 2000 | xargs setfattr -n user.a -v "$(printf %015000d 0)" 2>/dev/null || true
	sync -f "$mnt" || true
	[[ $(findmnt -no OPTIONS "$mnt") == ro* ]]
}

test_a_fence_is_refused_where_growing_back_spoils_the_count_of_free_space() {
	local is_refused=false aborts=false before
	make_disks zoned=0 512 300
	mkfs.btrfs -qfK -d single -m single "${disks[@]}"
	mount_btrfs "${disks[@]}"
	btrfs-zoned policy set "$mnt" 1:role=never
	before=$(btrfs filesystem show "$mnt")
	if ! btrfs-zoned enforce --write "$mnt" 2>"$scratch/said"; then
		is_refused=true
		has "$(<"$scratch/said")" "BTRFS_ZONED_WILL_REMOUNT=1, and then unmount and mount"
		same "$(btrfs filesystem show "$mnt")" "$before"
		BTRFS_ZONED_WILL_REMOUNT=1 btrfs-zoned enforce --write "$mnt"
		umount "$mnt"
		mount_btrfs "${disks[@]}"
	fi
	succeeds_not aborts_when_full
	umount "$mnt"
	mkfs.btrfs -qfK -d single -m single "${disks[0]}"
	mount_btrfs "${disks[0]}"
	btrfs filesystem resize 256M "$mnt"
	btrfs filesystem resize max "$mnt"
	! aborts_when_full || aborts=true
	same $is_refused $aborts
}

run_tests
