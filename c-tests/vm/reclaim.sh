#!/bin/bash
# reclaim frees what was asked, by the kernel's own counters.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

# counter KIND/NAME: with the kind's sub-group, where the kernel has one.
counter() { sync && cat /sys/fs/btrfs/*-*/allocation/"${1%/*}"*/"${1#*/}" | jq -s add; }

# reclaimed MIB FILTER
reclaimed() {
	btrfs-zoned reclaim --write --json --free "$1M" "$mnt" >"$scratch/report" || fail "$(<"$scratch/report")"
	jq -c "$2" "$scratch/report"
}

# Zones of 8 MiB, of which the Nth keeps N MiB.
age_zones() {
	local number
	echo 0 | tee /sys/fs/btrfs/*-*/allocation/*/bg_reclaim_threshold >/dev/null
	for number in "$@"; do
		head -c "${number}M" /dev/urandom >"$mnt/keep$number-$SRANDOM" && sync
		head -c $((8 - number))M /dev/zero >>"$mnt/dead" && sync
	done
	rm "$mnt/dead"
	remember
}

test_on_zones_it_frees_what_was_asked_by_moving_the_least() {
	local before
	disks=("$(nullb size=512 zone_size=8)")
	format_disks '-dsingle -mdup'
	age_zones 6 1 5 2 7
	before=$(counter data/bytes_zone_unusable)
	same "$(test-helper policy $((12 << 20)) "$mnt" | tail -n 1)" \
		"freed $(btrfs-zoned reclaim --json --free 12M "$mnt" | jq .freed_bytes)"
	same "$(counter data/bytes_zone_unusable)" "$before"
	same "$(reclaimed 20 '[.moves[] | select(.kind == "data") | .used / 1048576 | round] | .[:2]')" '[1,2]'
	(($(jq .freed_bytes "$scratch/report") < 28 << 20)) || fail "it did not stop: $(<"$scratch/report")"
	((before - $(counter data/bytes_zone_unusable) >= 13 << 20))
	all_is_kept
}

# Commits leave dead metadata all the while, so only data's count is exact.
test_on_zones_it_reports_the_gain_that_the_kernel_counts() {
	local fall others freed
	disks=("$(nullb size=512 zone_size=8)")
	format_disks '-dsingle -mdup'
	age_zones 6 1 5 2 7
	fall=$(counter data/bytes_zone_unusable)
	others=$(($(counter metadata/bytes_zone_unusable) + $(counter system/bytes_zone_unusable)))
	freed=$(reclaimed 20 .freed_bytes)
	fall=$((fall - $(counter data/bytes_zone_unusable)))
	((fall > 0 && freed >= fall && freed <= fall + others + (1 << 20))) ||
		fail "it says $freed, but data lost $fall dead bytes, and the other kinds had $others"
	all_is_kept
}

test_on_a_regular_filesystem_it_gives_data_chunks_back_and_honours_the_policy() {
	local before
	format '-dsingle -mdup' 8192 8192
	scatter 8
	set_policy 1:role=never
	remember
	before=$(counter data/total_bytes)
	same "$(reclaimed 3000 '[.moves[].kind] | unique')" '["data"]'
	((before - $(counter data/total_bytes) >= 3000 << 20 && before - $(counter data/total_bytes) < 4100 << 20))
	same "$(jq -c '[.moves[].to[]] | unique - [2]' "$scratch/report")" '[]'
	all_is_kept
}

test_a_filesystem_that_is_too_full_is_told_what_would_help() {
	disks=("$(nullb size=256 zone_size=8)")
	format_disks '-dsingle -msingle'
	age_zones 4 4
	head -c 256M /dev/zero >"$mnt/full" 2>/dev/null || true
	sync
	btrfs-zoned reclaim --write --free 100M "$mnt" >"$scratch/said" 2>&1 && fail "$(<"$scratch/said")"
	has "$(<"$scratch/said")" "add a device"
	rm "$mnt/full"
	all_is_kept
}

run_tests
