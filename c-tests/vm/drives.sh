#!/bin/bash
# The C suite, unchanged, on each kind of drive.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

run_suite() {
	local said
	said=$(suite-shared --erase "$@") || fail "$said"
	note "${said##*$'\n'}"
}

test_null_blk() { run_suite "$(nullb size=256 zone_capacity=3 zone_max_active=12 zone_max_open=10)"; }

test_null_blk_with_conventional_zones() { run_suite "$(nullb size=256 zone_nr_conv=4)"; }

test_nvme_zns() {
	need_vm
	run_suite "$(zns)"
}

test_scsi_zbc() {
	need_vm
	run_suite "$(zbc 0)"
}

# As most SMR disks are: blocks of 512 bytes, but sequential writes of 4 KiB.
test_scsi_zbc_with_conventional_zones_and_emulated_blocks() {
	need_vm
	run_suite "$(zbc 4 sector_size=512 physblk_exp=3)"
}

# Device-mapper hands NVMe commands on to the drive, which knows nothing of its table.
test_append_through_device_mapper_is_an_ordinary_write() {
	local disk status=0
	command -v dmsetup >/dev/null || skip "dmsetup is not installed"
	disk=$(zns)
	modprobe dm_mod
	dmsetup create --noudevsync "btrz$$" --table "0 $((256 << 11)) linear $disk $((64 << 11))"
	(run_suite "/dev/$(dmsetup info -c --noheadings -o blkdevname "btrz$$")" append) || status=$?
	dmsetup remove --noudevsync "btrz$$"
	same $status 0
}

# calls_of WORK DEVICE
calls_of() {
	strace -o "$scratch/trace" bench-drive once "$@"
	traced_calls
}

test_btrfs_sb_io_takes_few_system_calls() {
	local disk
	command -v strace >/dev/null || skip "strace is not installed"
	disk=$(nullb)
	test-helper append-blank "$disk" 3
	same "$(calls_of sbread "$disk")" "ioctl fcntl pread64"
	same "$(calls_of sbwrite "$disk")" "ioctl fcntl fdatasync pwritev2"
	disk=$(nullb zoned=0)
	test-helper append-blank "$disk" 1
	same "$(calls_of sbread "$disk")" "ioctl statx pread64"
	same "$(calls_of sbwrite "$disk")" "ioctl statx pwrite64"
}

test_a_zone_append_is_one_system_call() {
	local disk call=ioctl
	command -v strace >/dev/null || skip "strace is not installed"
	same "$(calls_of zone-append "$(nullb)")" pwrite64
	need_vm
	disk=$(zns)
	[[ $(btrfs-zoned report --json "$disk" | jq -r .zone_append) == native ]] || call=pwrite64
	same "$(calls_of zone-append "$disk")" $call
}

test_no_write_is_sent_in_order_to_fail() {
	command -v strace >/dev/null || skip "strace is not installed"
	need_vm
	strace -f -qq --failed-only -e trace=pwrite64,pwritev2 -o "$scratch/trace" suite-shared --erase "$(zns)" append_leaves
	succeeds_not grep pwrite "$scratch/trace"
}

test_system_calls_are_few() {
	local disk
	command -v strace >/dev/null || skip "strace is not installed"
	disk=$(nullb)
	test-helper append-blank "$disk" 3
	same "$(calls_of read-shared "$disk")" "ioctl pread64"
	same "$(calls_of read-exclusive "$disk")" "pread64"
	same "$(calls_of append "$disk")" "fdatasync pwritev2"
	blkzone finish "$disk"
	strace -o "$scratch/trace" bench-drive once reset "$disk"
	same "$(grep -c 'BLKRESETZONE\|0x12, 0x83' "$scratch/trace")" 1
}

test_dead_zones_and_huge_zones() {
	local disk folder
	disk=$(nullb size=$((600 << 10)) zone_size=4096)
	folder=$nullb_root/${disk##*/}
	[[ -f $folder/zone_offline ]] || skip "this null_blk cannot make zones fail"
	echo $((2 << 23)) >"$folder/zone_offline"
	echo $((3 << 23)) >"$folder/zone_readonly"
	test-helper append-blank "$disk" 2
	same "$(zone_field "$disk" 128 wptr)" 8192
	same "$(btrfs-zoned report --json "$disk" | jq -c '[.zone_size, .zone_runs[2,3].state]')" \
		'[4294967296,"offline","read-only"]'
	same "$(blkzone reset -c 1 "$disk" && btrfs-zoned plan --json --alloc data:single:1 "$disk" |
		jq '.chunks[0].stripes[0].physical')" $((4 << 32))
}

run_tests
