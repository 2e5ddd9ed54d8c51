#!/bin/bash
# Each cause for which the kernel refuses to mount: "check" names it, and "zones recover" levels
# the write pointers.
# shellcheck source=c-tests/vm/verdicts.sh
. c-tests/vm/verdicts.sh

levels() {
	local before
	names unequal_pointers
	before=$(fingerprint "${disks[@]}")
	has "$(btrfs-zoned zones recover "${disks[@]}")" "Would level"
	same "$(fingerprint "${disks[@]}")" "$before"
	has "$(btrfs-zoned zones recover --write "${disks[@]}")" Levelled
	is_whole
}

kill_zone() { echo $((zone * 8192)) >"$nullb_root/${disk##*/}/zone_$1"; }

test_a_dup_copy_that_lags_is_levelled() {
	make_disks 256
	make_filesystem
	pick_stripe metadata 0
	shorten "$disk" "$zone" 65536
	has "$(btrfs-zoned check "$disk" 2>&1 || true)" "run: btrfs-zoned zones recover --write $disk"
	levels
}

test_a_torn_block_and_a_finished_copy_on_zns() {
	disks=("$(zns)")
	make_filesystem
	pick_stripe system 0
	blkzone finish -o $((zone * 8192)) -c 1 "$disk"
	pick_stripe metadata 1
	append_to "$disk" "$zone" 17920
	levels
}

test_a_torn_entry_and_unequal_pointers_together() {
	make_disks 256
	make_filesystem
	pick_stripe metadata 1
	append_to "$disk" "$zone" 16384
	append_to "$disk" 0 4096
	names ring
	untouched_by "zones recover" btrfs-zoned super recover --write "$disk"
	same "$(test-helper mend "$disk" | sed -E 's/chunk [0-9]+/chunk N/; s/:[0-9]+//')" "pointers of chunk N, fatal 1
ring of device 1, fatal 1
will mount 0
append 16384 at 1
zones 1, mirrors 1, will mount 1"
	is_whole
}

test_every_raid1_profile_is_levelled() {
	local profile sizes=(256)
	for profile in raid1 raid1c3 raid1c4; do
		sizes+=(256)
		make_disks "${sizes[@]}"
		make_filesystem $profile
		pick_stripe system 1
		blkzone reset -o $((zone * 8192)) -c 1 "$disk"
		pick_stripe metadata $((${#sizes[@]} - 1))
		shorten "$disk" "$zone" 32768
		levels
	done
}

test_a_member_that_missed_commits_catches_up() {
	make_disks 512 256
	make_filesystem raid1
	btrfs device scan --forget
	all=("${disks[@]}") disks=("$disk")
	names missing_device
	follow "$(advice_for missing_device)"
	head -c 200K /dev/urandom | tee "$scratch/file" >"$mnt/file"
	umount "$mnt"
	disks=("${all[@]}")
	untouched_by "name device" btrfs-zoned zones recover --write "${disks[1]}"
	levels
}

test_copies_that_disagree_are_refused() {
	make_disks 256
	make_filesystem
	pick_stripe system 0
	shorten "$disk" "$zone" 16384
	pick_stripe metadata 1
	shorten "$disk" "$zone" 32768
	append_to "$disk" "$zone" 16384
	names unequal_pointers
	untouched_by "copies disagree" btrfs-zoned zones recover --write "$disk"
}

# Each run dies at its second write, so every write is once the last before a cut.
test_a_repair_that_is_cut_at_every_step_goes_on() {
	local cuts=0
	make_disks 256
	make_filesystem
	pick_stripe system 1
	shorten "$disk" "$zone" 16384
	pick_stripe metadata 0
	append_to "$disk" "$zone" $((2 << 20))
	pick_stripe metadata 1
	shorten "$disk" "$zone" 16384
	until strace -o /dev/null -e inject=pwrite64:error=EIO:signal=KILL:when=2 btrfs-zoned zones recover --write "$disk"; do
		((++cuts < 10))
		options=ro,rescue=ignorebadroots mount_btrfs "$disk"
		cmp "$scratch/file" "$mnt/file"
		umount "$mnt"
	done
	same $cuts 3
	is_whole
}

test_an_extent_past_a_pointer() {
	kernel_is_at_least 6.12 || skip "this kernel has no dup across kinds of zones"
	make_dup_across_zone_types
	shorten "$disk" $((zone + 1)) 16384
	names extent_past_pointer
	follow "$(advice_for extent_past_pointer)"
	if [[ $(verdict) == *kernel_defect* ]]; then
		follow "$(advice_for kernel_defect)"
		# btrfs-progs opens no dup chunk of which one zone is finished.
		mount_btrfs "$disk"
		btrfs balance start -m "$mnt"
		umount "$mnt"
	fi
	is_whole
	# In a sequential zone alone the kernel does not look.
	btrfs device scan --forget
	disks=("$original")
	pick_stripe data 0
	blkzone reset -o $((zone * 8192)) -c 1 "$disk"
	mounts_despite extent_past_pointer
}

test_stripes_out_of_step() {
	make_disks 256 256
	make_filesystem raid0
	btrfs-zoned check "${disks[@]}"
	pick_stripe system 1
	append_to "$disk" "$zone" 131072
	names unequal_pointers
}

test_rings() {
	disks=("$(nullb "${WITH_MIRROR[@]}")")
	make_filesystem
	append_to "$disk" 2048 4096
	mounts_despite ring
	append_to "$disk" 2049 4096
	names ring
	blkzone reset -o $((2048 << 19)) -c 2 "$disk"
	blkzone reset -c 2 "$disk"
	names ring
}

test_dead_zones() {
	make_disks 256
	make_filesystem
	pick_stripe metadata 1
	kill_zone readonly
	names dead_zone
	make_disks 256 256
	make_filesystem raid1
	pick_stripe metadata 1
	kill_zone readonly
	mounts_despite dead_zone
}

test_offline_zones() {
	make_disks 256 256
	make_filesystem raid1
	pick_stripe metadata 0
	kill_zone offline
	if kernel_is_at_least 6.19; then
		# Its cached report of the drives is from before, as it would not be after a reboot.
		btrfs device scan --forget
		plug_in
		disks=("${plugs[@]}")
		finds dead_zone true
		follow "$(advice_for dead_zone)"
		cmp "$scratch/file" "$mnt/file"
		return
	fi
	names dead_zone
	pick_stripe metadata 1
	kill_zone offline
	names dead_zone
}

test_a_member_with_other_zones_or_a_smaller_size() {
	local small
	make_disks 1024 128
	make_filesystem single
	dd if="${disks[1]}" of="$scratch/ring" bs="$(zone_field "${disks[1]}" 0 wptr)" count=1 iflag=direct status=none
	btrfs device scan --forget
	for small in "zone_size=8 size=128 zone_size" "size=64 size=64 wrong_device"; do
		read -ra small <<<"$small"
		disks[1]=$(nullb "${small[@]:0:2}")
		dd if="$scratch/ring" of="${disks[1]}" bs=1M oflag=direct status=none
		names "${small[2]}"
		btrfs device scan --forget
	done
}

test_flags_and_features() {
	local change
	make_disks 256
	make_filesystem
	# The offset of a field in the superblock, a bit in it, and the cause.
	for change in "56 35 conversion" "56 36 conversion" "56 38 conversion" "56 39 conversion" \
		"188 14 feature" "188 17 feature" "188 40 feature" "152 0 superblock" "156 0 superblock" "180 20 feature" "96 40 log"; do
		read -ra change <<<"$change"
		test-helper flip-bit "$disk" "${change[@]:0:2}"
		# Older kernels finish a change of the metadata UUID by themselves.
		if [[ ${change[1]} == 36 ]] && ! kernel_is_at_least 6.7; then finds conversion false; else names "${change[2]}"; fi
		test-helper flip-bit "$disk" "${change[@]:0:2}"
	done
	mount_btrfs "$disk"
	has "$(btrfs-zoned check "$mnt")" "is mounted"
}

run_tests
