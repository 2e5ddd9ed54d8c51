#!/bin/bash
# What "report" says that a drive can carry, judged by the formatters and the kernel.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

# Sets $answer, $reason and $advice for FILESYSTEM on DEVICE.
ask() {
	IFS=$'\t' read -r answer reason advice < <(btrfs-zoned report --json "$2" |
		jq -r --arg name "$1" '.filesystems[] | select(.name == $name) | [.answer, .reason, .advice] | @tsv')
}

# f2fs_works MKFS-ARGUMENT...: it formats, mounts the last device with $options, and takes a file.
f2fs_works() {
	local status=0
	[[ -d /sys/fs/f2fs ]] || modprobe -a crc32_generic f2fs
	mkdir -p "$scratch/mnt"
	mkfs.f2fs -qfm "$@" && mount -t f2fs -o "${options:-rw}" "${@: -1}" "$scratch/mnt" || return 1
	dd if=/dev/zero of="$scratch/mnt/file" bs=1M count="${mebibytes:-1}" conv=fsync status=none || status=1
	umount "$scratch/mnt"
	return $status
}

# f2fs_agrees ANSWER ATTRIBUTE...: on a new null_blk device, and with the advice followed.
f2fs_agrees() {
	local disk mib
	disk=$(nullb "${@:2}")
	ask f2fs "$disk"
	same "$answer" "$1"
	if [[ $answer == yes ]]; then f2fs_works "$disk"; else succeeds_not f2fs_works "$disk"; fi
	[[ $answer == "with a regular device" ]] || return 0
	[[ $advice =~ of\ ([0-9]+)\ MiB ]] || fail "no size in: $advice"
	mib=${BASH_REMATCH[1]}
	f2fs_works -c "$disk" "$(nullb zoned=0 size="$mib")"
}

test_f2fs_with_and_without_enough_conventional_zones() {
	f2fs_agrees "with a regular device" size=256
	f2fs_agrees "with a regular device" size=2048 zone_nr_conv=6
	f2fs_agrees yes size=2048 zone_nr_conv=7 zone_capacity=3
}

test_f2fs_on_small_drives() {
	f2fs_agrees "with a regular device" size=96 zone_nr_conv=8
	f2fs_agrees yes size=100 zone_nr_conv=8
	f2fs_agrees "with a regular device" size=$((31 * 64)) zone_size=64 zone_nr_conv=2
	f2fs_agrees yes size=$((32 * 64)) zone_size=64 zone_nr_conv=2
}

test_f2fs_asks_for_as_many_conventional_zones_as_we_say() {
	local shape disk
	for shape in $((100 << 10)):4 $((1 << 20)):32 $((4 << 20)):128 $((14 << 20)):256; do
		disk=$(nullb size="${shape%:*}" zone_size="${shape#*:}" zone_nr_conv=1)
		[[ $(mkfs.f2fs -m "$disk" || true) =~ \(([0-9]+)\ needed\) ]] || fail "mkfs.f2fs names no number"
		ask f2fs "$disk"
		has "$reason" "needs ${BASH_REMATCH[1]} conventional"
	done
}

test_f2fs_never_takes_huge_drives_or_tiny_zones() {
	f2fs_agrees no size=$(((16 << 20) + 1024)) zone_size=1024 zone_nr_conv=64
	f2fs_agrees no size=256 zone_size=1 zone_nr_conv=64
}

test_f2fs_writes_past_a_capacity_of_odd_sectors() {
	local disk mebibytes=6
	disk=$(zns)
	(($(zone_field "$disk" 0 cap) % 4096)) || skip "ZNS_CAPACITY is a multiple of 4 KiB"
	ask f2fs "$disk"
	same "$answer" no
	succeeds_not f2fs_works -c "$disk" "$(nullb zoned=0 size=64 blocksize=512)"
}

test_f2fs_needs_an_option_for_few_open_zones() {
	local disk
	disk=$(nullb size=256 zone_nr_conv=8 zone_max_open=5)
	ask f2fs "$disk"
	succeeds_not f2fs_works "$disk"
	options=${advice##*-o } f2fs_works "$disk"
}

test_a_plain_member_alone_has_its_filesystems_zone_size() {
	local zoned plain
	zoned=$(nullb zone_size=16) plain=$(nullb zoned=0 size=512)
	mkfs.btrfs -q "$zoned"
	mount_btrfs "$zoned"
	btrfs device add "$plain" "$mnt"
	umount "$mnt"
	same "$(btrfs-zoned report --json "$plain" | jq -c '[.zone_size, .usable]')" "[$((16 << 20)),true]"
}

test_sectors_over_4_kib_are_not_usable() {
	local disk
	disk=$(zbc 0 sector_size=512 physblk_exp=4)
	same "$(btrfs-zoned report --json "$disk" | jq -c '[.block_size, .write_granularity, .usable]')" "[512,8192,false]"
}

run_tests
