#!/bin/bash
# The C suite, unchanged, on each kind of drive.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

run_suite() {
	local said
	said=$(suite-shared --erase "$1") || fail "$said"
	note "${said##*$'\n'}"
}

test_null_blk() { run_suite "$(nullb size=256 zone_capacity=3 zone_max_active=10)"; }

test_null_blk_with_conventional_zones() { run_suite "$(nullb size=256 zone_nr_conv=4)"; }

test_nvme_zns() {
	need_vm
	run_suite "$(zns)"
}

test_scsi_zbc() {
	need_vm
	run_suite "$(zbc 0)"
}

test_scsi_zbc_with_conventional_zones() {
	need_vm
	run_suite "$(zbc 4)"
}

test_system_calls_are_few() {
	local disk
	command -v strace >/dev/null || skip "strace is not installed"
	disk=$(nullb)
	test-helper append-blank "$disk" 3
	strace -o "$scratch/trace" bench-drive once read-shared "$disk"
	same "$(traced_calls)" "ioctl pread64"
	strace -o "$scratch/trace" bench-drive once read-exclusive "$disk"
	same "$(traced_calls)" "pread64"
	strace -o "$scratch/trace" bench-drive once append "$disk"
	same "$(traced_calls)" "fdatasync pwritev2"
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
