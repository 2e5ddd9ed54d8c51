#!/bin/bash
# What "report" says that a drive can carry, judged by the formatters and the kernel.
# shellcheck source=c-tests/vm/formatters.sh
. c-tests/vm/formatters.sh

# Sets $answer, $reason and $advice for FILESYSTEM on DEVICE.
ask() {
	IFS=$'\t' read -r answer reason advice < <(btrfs-zoned report --json "$2" |
		jq -r --arg name "$1" '.filesystems[] | select(.name == $name) | [.answer, .reason, .advice] | @tsv')
}

# takes_a_file MOUNT-ARGUMENT...
takes_a_file() {
	local status=0
	mkdir -p "$scratch/mnt"
	mount "$@" "$scratch/mnt" || return 1
	dd if=/dev/zero of="$scratch/mnt/file" bs=1M count="${mebibytes:-1}" conv=fsync status=none || status=1
	umount "$scratch/mnt"
	return $status
}

# A regular device of the size that $advice asks for.
advised_device() {
	[[ $advice =~ of\ ([0-9]+)\ MiB ]] || fail "no size in: $advice"
	nullb zoned=0 size="${BASH_REMATCH[1]}"
}

# f2fs_works MKFS-ARGUMENT...: it formats, mounts the last device with $options, and takes a file.
f2fs_works() {
	[[ -d /sys/fs/f2fs ]] || modprobe -qa crc32_generic f2fs || modprobe f2fs
	mkfs.f2fs -qfm "$@" && takes_a_file -t f2fs -o "${options:-rw}" "${@: -1}"
}

# f2fs_agrees ANSWER ATTRIBUTE...: on a new null_blk device, and with the advice followed.
f2fs_agrees() {
	local disk
	disk=$(nullb "${@:2}")
	ask f2fs "$disk"
	same "$answer" "$1"
	if [[ $answer == yes ]]; then f2fs_works "$disk"; else succeeds_not f2fs_works "$disk"; fi
	[[ $answer != "with a regular device" ]] || f2fs_works -c "$disk" "$(advised_device)"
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
	# Linux 6.1 takes the file, and finds its own counts wrong afterwards.
	! f2fs_works -c "$disk" "$(nullb zoned=0 size=64 blocksize=512)" || has "$(dmesg)" "Mismatch valid blocks"
}

test_f2fs_needs_an_option_for_few_open_zones() {
	local disk
	disk=$(nullb size=256 zone_nr_conv=8 zone_max_open=5)
	ask f2fs "$disk"
	# Linux 6.1 leaves it to the drive to close zones.
	! kernel_is_at_least 6.12 || succeeds_not f2fs_works "$disk"
	options=${advice##*-o } f2fs_works "$disk"
}

# xfs_works ZONED [REGULAR], with $options for mount and the array "mkfs_options".
xfs_works() {
	[[ -d /sys/fs/xfs ]] || modprobe xfs
	"$NEWER_TOOLS/mkfs.xfs" -qf "${mkfs_options[@]}" ${2:+-r "rtdev=$1"} "${2:-$1}" &&
		takes_a_file -t xfs -o "${options:-rw}${2:+,rtdev=$1}" "${2:-$1}"
}

# xfs_agrees ANSWER DEVICE: ANSWER is that under a kernel with zoned XFS.
xfs_agrees() {
	need_vm
	ask XFS "$2"
	if kernel_is_at_least 6.15; then same "$answer" "$1"; else same "$answer" no; fi
	case $answer in
	yes) xfs_works "$2" ;;
	no) succeeds_not xfs_works "$2" "$(nullb zoned=0 size=300 blocksize=512)" ;;&
	no | with*) succeeds_not xfs_works "$2" ;;&
	with*) xfs_works "$2" "$(advised_device)" ;;
	esac
}

test_xfs_with_and_without_enough_conventional_zones() {
	xfs_agrees yes "$(nullb size=320 zone_nr_conv=75)"
	xfs_agrees "with a regular device" "$(nullb size=320 zone_nr_conv=74)"
}

need_zoned_xfs() { kernel_is_at_least 6.15 || skip "this kernel is too old for zoned XFS"; }

test_xfs_on_few_or_short_zones() {
	need_zoned_xfs
	xfs_agrees "with a regular device" "$(nullb size=316 zone_nr_conv=75)"
	xfs_agrees "with a regular device" "$(nullb size=20 zone_capacity=3)"
	xfs_agrees no "$(nullb size=16)"
	xfs_agrees no "$(nullb size=640 zone_nr_conv=128 zone_capacity=3)"
}

test_xfs_refuses_a_dead_zone_one_open_zone_and_odd_sectors() {
	local disk
	need_zoned_xfs
	disk=$(nullb size=64)
	echo $((3 << 13)) >"$nullb_root/${disk##*/}/zone_offline"
	# The kernel's cached report of the drive is from before, as it would not be after a reboot.
	modprobe dm_mod
	dmsetup create --noudevsync failing --table "0 $((64 << 11)) linear $disk 0"
	xfs_agrees no /dev/dm-0
	xfs_agrees no "$(nullb size=64 zone_max_open=1)"
	disk=$(zns)
	(($(zone_field "$disk" 0 cap) % 4096 == 0)) || xfs_agrees no "$disk"
}

test_xfs_takes_the_options_that_we_advise() {
	local disk mkfs_options
	need_zoned_xfs
	disk=$(nullb size=512 zone_nr_conv=75 zone_max_active=3)
	ask XFS "$disk"
	same "$answer: $advice" "yes: mount it with -o max_open_zones=3"
	options=${advice##*-o } mebibytes=20 xfs_works "$disk"
	disk=$(zbc 75 sector_size=512 physblk_exp=4)
	ask XFS "$disk"
	read -ra mkfs_options <<<"${advice#give mkfs.xfs }"
	same "$answer: ${mkfs_options[*]}" "yes: -b size=8192"
	xfs_works "$disk"
}

# dm_zoned_works DEVICE...
dm_zoned_works() {
	local status=0
	"$NEWER_TOOLS/dmzadm" --format "$@" --force && DM_DISABLE_UDEV=1 "$NEWER_TOOLS/dmzadm" --start "$@" || return 1
	head -c 4096 /dev/urandom >"$scratch/block"
	write_at /dev/dm-0 $((1 << 20)) 4096 "$scratch/block" && cmp -n 4096 -i 0:1M "$scratch/block" /dev/dm-0 || status=1
	dmsetup remove_all --noudevsync
	return $status
}

# dm_zoned_agrees ANSWER ATTRIBUTE...: on a new null_blk device, and with the advice followed.
dm_zoned_agrees() {
	local disk
	load_dm_zoned
	disk=$(nullb "${@:2}")
	ask dm-zoned "$disk"
	same "$answer" "$1"
	if [[ $answer == yes ]]; then dm_zoned_works "$disk"; else succeeds_not dm_zoned_works "$disk"; fi
	[[ $answer != "with a regular device" ]] || dm_zoned_works "$(advised_device)" "$disk"
}

test_dm_zoned_with_and_without_enough_zones() {
	dm_zoned_agrees "with a regular device" size=256 zone_nr_conv=2
	dm_zoned_agrees yes size=256 zone_nr_conv=3
	dm_zoned_agrees "with a regular device" size=72 zone_nr_conv=16
	dm_zoned_agrees yes size=76 zone_nr_conv=16
	dm_zoned_agrees no size=256 zone_nr_conv=16 zone_capacity=3
}

# With 6, which the metadata fills, dmzadm is content but the first write never ends.
test_dm_zoned_with_metadata_of_several_zones() {
	dm_zoned_agrees "with a regular device" size=8192 zone_nr_conv=5
	dm_zoned_agrees yes size=8192 zone_nr_conv=7
}

# The verdicts are those for a recent mkfs.btrfs. That of Debian 12 has other limits.
make_btrfs() {
	need_vm
	"$NEWER_TOOLS/mkfs.btrfs" -qf "$@"
}

# btrfs_works DEVICE MKFS-OPTION...
btrfs_works() {
	load_btrfs
	make_btrfs "${@:2}" "$1" && takes_a_file -t btrfs "$1"
}

# btrfs_agrees ATTRIBUTE...: with the default metadata, or the one that we advise.
btrfs_agrees() {
	local disk profile=dup
	disk=$(nullb "$@")
	ask btrfs "$disk"
	[[ $answer != no && $advice != *"-m single"* ]] || profile=single
	if [[ $answer == yes ]]; then
		btrfs_works "$disk" -m $profile
	else
		succeeds_not btrfs_works "$disk" -m $profile
	fi
}

test_btrfs_on_few_zones() {
	local zones
	ask btrfs "$(nullb size=32)"
	has "$reason" "may have no room for a file"
	for zones in 7 8; do btrfs_agrees size=$((64 * zones)) zone_size=64; done
	for zones in 24 35 36; do btrfs_agrees size=$((4 * zones)); done
}

test_btrfs_on_few_active_or_open_zones() {
	local limit
	for limit in active=3 active=8 active=9 open=8; do btrfs_agrees size=256 zone_max_$limit; done
}

# Stock mkfs.btrfs refuses the drive whatever the kernel, so the filesystem is made on a twin.
test_btrfs_on_seven_active_zones() {
	local disk twin zone written
	disk=$(nullb size=256 zone_max_active=7) twin=$(nullb size=256)
	ask btrfs "$disk"
	make_btrfs -m single "$twin"
	for zone in {0..6}; do
		written=$(zone_field "$twin" "$zone" wptr)
		((written == 0)) || dd if="$twin" of="$disk" bs="$written" count=1 skip=$((zone << 22)) seek=$((zone << 22)) \
			iflag=direct,skip_bytes oflag=direct,seek_bytes status=none
	done
	blkzone reset "$twin"
	load_btrfs
	if [[ $answer == yes ]]; then
		has "$reason" "stock mkfs.btrfs refuses it"
		takes_a_file -t btrfs "$disk"
	else
		succeeds_not takes_a_file -t btrfs "$disk"
		has "$(dmesg)" "max active zones 7 is too small"
	fi
	succeeds_not make_btrfs -m single "$disk"
}

test_btrfs_with_dup_metadata_on_35_zones_hangs_if_we_say_so() {
	local disk
	disk=$(nullb size=140)
	ask btrfs "$disk"
	load_btrfs
	make_btrfs -m dup "$disk"
	if [[ $reason == *"will hang"* ]]; then
		expect_crash blocked
		echo 4 >/proc/sys/kernel/hung_task_timeout_secs
	fi
	takes_a_file -t btrfs "$disk"
}

test_the_verdicts_name_their_kernel() {
	local disk release status=0
	disk=$(nullb size=28) release=$(uname -r)
	release=${release%%[-+]*}
	has "$(btrfs-zoned report "$disk")" "Under Linux $release, the running kernel:"
	same "$(btrfs-zoned report --json "$disk" | jq -r .kernel)" "$release"
	same "$(btrfs-zoned report --json --kernel 6.12 "$disk" | jq -c '[.kernel, .usable]')" '["6.12",true]'
	same "$(btrfs-zoned report --json --kernel 7.3 "$disk" | jq -c '[.kernel, .usable]')" '["7.3",false]'
	btrfs-zoned report --kernel new "$disk" || status=$?
	same $status 2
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
