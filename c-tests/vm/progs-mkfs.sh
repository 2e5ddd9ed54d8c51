#!/bin/bash
# The relinked mkfs.btrfs.
# shellcheck source=c-tests/vm/progs.sh
. c-tests/vm/progs.sh

make_source() {
	mkdir -p "$scratch/source/folder/empty"
	head -c 9001K /dev/urandom >"$scratch/source/large"
	head -c 600K /dev/urandom | split -b 3001 - "$scratch/source/folder/"
	echo inline >"$scratch/source/small"
	ln -s large "$scratch/source/link"
}

makes_filesystems_on() {
	"$bin/mkfs.btrfs" -qf "$1"
	kernel_uses "$1"
	make_source
	"$bin/mkfs.btrfs" -qf --rootdir "$scratch/source" "$1"
	mount_btrfs "$1"
	diff -r --no-dereference "$scratch/source" "$mnt"
	umount "$mnt"
	kernel_uses "$1"
}

test_mkfs_on_null_blk() { makes_filesystems_on "$(nullb)"; }
test_mkfs_on_null_blk_with_few_active_zones() { makes_filesystems_on "$(nullb zone_capacity=3 zone_max_active=14)"; }
test_mkfs_on_zns() { makes_filesystems_on "$(zns)"; }
test_mkfs_on_scsi_debug() { makes_filesystems_on "$(zbc 8)"; }

# Inline files fill metadata groups without ever asking for a data extent.
copies_many_small_files_to() {
	mkdir "$scratch/many"
	head -c 12000K /dev/urandom | split -a 4 -b 2000 - "$scratch/many/"
	"$bin/mkfs.btrfs" -qf --rootdir "$scratch/many" "$1"
	mount_btrfs "$1"
	diff -r "$scratch/many" "$mnt"
	umount "$mnt"
	kernel_uses "$1"
}

test_many_small_files_on_null_blk() { copies_many_small_files_to "$(nullb zone_capacity=3 zone_max_active=14)"; }
test_many_small_files_on_zns() { copies_many_small_files_to "$(zns)"; }

# emulates_zones MIB [OPTION...]
emulates_zones() {
	local disk
	disk=$(nullb zoned=0 size=4096)
	"$bin/mkfs.btrfs" "${@:2}" -qf -O zoned "$disk"
	same "$(btrfs-zoned report --json "$disk" | jq .zone_size)" $(($1 << 20))
	"$bin/btrfs" filesystem label "$disk" plain
	mount_btrfs "$disk"
	same "$(btrfs filesystem label "$mnt")" plain
}

test_mkfs_on_a_plain_disk() { emulates_zones 256; }

test_mkfs_on_a_plain_disk_with_a_chosen_zone_size() {
	"$bin/mkfs.btrfs" --version | grep -q '[+]EXPERIMENTAL' || skip "only an experimental mkfs has --param"
	emulates_zones 16 --param zone-size=16M
}

test_mkfs_writes_all_three_mirrors() {
	local disk mirror
	disk=$(nullb size=$((4200 << 10)) zone_size=256)
	"$bin/mkfs.btrfs" -qf -L three "$disk"
	for mirror in 0 1 2; do same "$(super_field "$disk" label $mirror)" three; done
	kernel_uses "$disk"
}

test_drives_that_do_not_go_together_are_refused_before_any_is_erased() {
	disks=("$(nullb zone_size=16)" "$(nullb zone_size=32)" "$(nullb zone_size=16 zone_max_active=3)" "$(nullb zone_size=16)")
	mkfs.btrfs -qf "${disks[0]}"
	write_at "${disks[3]}" $((1024 << 20)) 4096
	refused_unwritten "unequal zone sizes" mkfs.btrfs -qf "${disks[0]}" "${disks[1]}"
	refused_unwritten "active zones" mkfs.btrfs -qf "${disks[0]}" "${disks[2]}"
	refused_unwritten "past --byte-count" mkfs.btrfs -qf -b 512M "${disks[0]}" "${disks[3]}"
	refused_unwritten "smaller than --byte-count" mkfs.btrfs -qf -b 4G "${disks[0]}"
}

test_written_zones_without_a_signature_need_force() {
	local regular
	make_disks 256 256
	if kernel_is_at_least 6.15; then
		regular=$(nullb zoned=0 size=300) mnt=$scratch/mnt
		"$NEWER_TOOLS/mkfs.xfs" -q -r "rtdev=${disks[1]}" "$regular"
		modprobe xfs
		mount --mkdir -t xfs -o "rtdev=${disks[1]}" "$regular" "$mnt"
		head -c 1M /dev/urandom >"$mnt/file"
		umount "$mnt"
	else
		write_at "${disks[1]}" $((40 << 20)) 4096
	fi
	refused_unwritten "${disks[1]} holds unknown data; use the -f option" mkfs.btrfs -q "${disks[1]}"
	refused_unwritten "${disks[1]} holds unknown data" mkfs.btrfs -q -d single "${disks[@]}"
	"$bin/mkfs.btrfs" -q "${disks[0]}"
	"$bin/mkfs.btrfs" -q --force "${disks[1]}"
	kernel_uses "${disks[1]}"
}

# Under kernels that have the defect, the advice is followed.
test_dup_metadata_that_would_hang_the_first_write_is_warned_of() {
	local disk said
	load_btrfs
	make_disks 96 140 && disks+=("$(nullb size=256 zone_max_open=8)")
	for disk in "${disks[@]}"; do
		said=$("$bin/mkfs.btrfs" -q "$disk" 2>&1)
		if kernel_is_at_least 7.3; then
			has "$said" "the first write will hang"
			has "$said" "use mkfs.btrfs -m single"
		fi
		[[ $said != *hang* ]] || said=$("$bin/mkfs.btrfs" -qf -m single "$disk" 2>&1)
		same "$said" ""
		mount_btrfs "$disk"
		dd if=/dev/zero of="$mnt/file" bs=1M count=1 conv=fsync status=none
		umount "$mnt"
	done
}

test_seven_zones_and_seven_active_zones_are_taken_as_the_kernel_takes_them() {
	disks=("$(nullb size=28)" "$(nullb size=256 zone_max_active=7)")
	if kernel_is_at_least 7.3; then
		refused_unwritten "it has 7 zones" mkfs.btrfs -q -m single "${disks[0]}"
		disks=("${disks[1]}")
		used_filesystem -m single
		still_has_its_file "${disks[0]}"
		PATH=$bin check_clean "${disks[0]}"
	else
		refused_unwritten "needs 8 active zones" mkfs.btrfs -q -m single "${disks[1]}"
		"$bin/mkfs.btrfs" -q -m single "${disks[0]}"
		mount_btrfs "${disks[0]}"
	fi
}

test_a_new_image_may_have_colons_in_its_name() {
	local name
	mkdir "$scratch/empty"
	cd "$scratch"
	touch out
	for name in 20:47.img out:v2 4T:old; do
		"$bin/mkfs.btrfs" -q --rootdir empty "$name"
		check_clean "$name"
	done
	"$bin/mkfs.btrfs" -q --rootdir empty 21:00.img:ft=2
	same "$(policies 21:00.img)" "$((0x2000)):2"
	refused "role=" "$bin/mkfs.btrfs" -q --rootdir empty out:rol=data
	[[ ! -s out ]]
}

test_the_help_names_the_device_options() {
	local help word
	help=$("$bin/mkfs.btrfs" --help 2>&1)
	for word in --nodesize role= prio= ft= mode=; do has "$help" "$word"; done
}

run_tests
