#!/bin/bash
# Each policy is reached under a stock kernel, on filesystems that stock mkfs.btrfs made.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

# reaches OPTIONS...: sets that policy and enforces it.
reaches() {
	remember
	set_policy "$@"
	same "$(enforced .stuck)" '[]'
	note "$(jq -r '"\(.moves | length) moves, \(.moved_bytes / 1048576 | floor) MiB, \(.outlook)"' "$scratch/report")"
}

test_four_disks_stay_apart_under_the_kernel_alone() {
	format '-draid1 -mraid1' 16384 16384 16384 16384
	scatter 20
	punch_holes keep3 keep8 keep9
	(($(shared_domains 2 1 1 2 2) > 15)) || fail "the kernel did not share the domains"
	reaches 1:ft=1 2:ft=1 3:ft=2 4:ft=2
	same "$(jq -c '[.outlook, .pairs]' "$scratch/report")" '["paired",[[1,3],[2,4]]]'
	same "$(shared_domains 2 1 1 2 2)" 0
	second_run_moves_nothing
	all_is_kept_but_for_a_trim

	scatter 24
	punch_holes keep{2,5,6,11,17}
	btrfs balance start --full-balance "$mnt" >/dev/null
	for size in 8G 1G 64M 9M; do while fallocate -l $size "$mnt/full$SRANDOM" 2>/dev/null; do :; done; done
	(($(chunk_map | grep -c data) >= 30)) || fail "it is not full"
	same "$(shared_domains 2 1 1 2 2)" 0

	btrfs-zoned policy clear "$mnt"
	same "$(device_sizes)" "$sizes_before"
}

# stays_apart COPIES PROFILE DOMAINS CHUNK_MIB MIB...
stays_apart() {
	local domains settings=() index
	read -ra domains <<<"$3"
	format "-d$2 -m$2" "${@:5}"
	scatter 8 "$4"
	punch_holes keep2 keep5
	(($(shared_domains "$1" "$3") > 0)) || fail "the kernel did not share the domains"
	for index in "${!domains[@]}"; do settings+=("${disks[index]}:ft=${domains[index]}"); done
	reaches "${settings[@]}"
	same "$(shared_domains "$1" "$3")" 0
	second_run_moves_nothing
	all_is_kept_but_for_a_trim
}

test_unequal_disks_end_apart() { stays_apart 2 raid1 '1 1 2 3' 1024 32768 24576 12288 8192; }

test_raid1c3_ends_apart() { stays_apart 3 raid1c3 '1 1 2 2 3' 1024 24576 24576 20480 16384 16384; }

test_raid10_ends_apart() { stays_apart 2 raid10 '1 1 2 2' 2048 24576 22528 20480 16384; }

test_metadata_moves_to_ssds_beside_disks_full_of_holes() {
	format '-draid1 -mraid1' 32768 32768
	scatter 26
	punch_holes keep{2..5} keep{7..11} keep{13..18} keep{20..24}
	disks+=("$(nullb zoned=0 size=4096)" "$(nullb zoned=0 size=4096)")
	btrfs device add -K "${disks[@]:2}" "$mnt"
	reaches 1:role=data 2:role=data "${disks[2]}:role=metadata_only" "${disks[3]}:role=metadata_only"
	same "$(holders 'metadata|system') / $(holders data)" "3 4 / 1 2"
	same "$(data_counts)" "6 6 0 0"
	second_run_moves_nothing
	all_is_kept
}

# The kernel still looks for the 256 MiB that suited the small filesystem that it mounted.
test_metadata_moves_past_short_holes_on_a_filesystem_that_has_grown() {
	format '-dsingle -msingle' 8192
	scatter 8 832
	punch_holes keep{2,4,6}
	disks+=("$(nullb zoned=0 size=1536)" "$(nullb zoned=0 size=65536)")
	btrfs device add -K "${disks[@]:1}" "$mnt"
	set_policy 1:role=data_only 2:role=metadata_only 3:role=data_only
	same "$(enforced '[.moves[].kind] | sort') $(holders 'metadata|system')" '["metadata","system"] 2'
}

test_metadata_moves_to_a_plain_ssd_beside_an_smr_drive() {
	# Debian's btrfs-progs can judge such a mix only with zones of 256 MiB.
	disks=("$(nullb size=32768 zone_size=256)")
	format_disks '-dsingle -mdup'
	disks+=("$(nullb zoned=0 size=8192)")
	for number in 1 2 3; do cp "$scratch/seed" "$mnt/keep$number" && sync; done
	btrfs device add -K "${disks[1]}" "$mnt"
	reaches 1:role=data_only 2:role=metadata_only
	same "$(holders 'metadata|system') / $(holders data)" "2 / 1"
	second_run_moves_nothing
	all_is_kept
}

test_holes_on_a_zoned_drive_need_compaction_and_say_so() {
	disks=("$(nullb size=1024 zone_size=8)")
	format_disks '-dsingle -mdup'
	head -c 600M /dev/zero >"$mnt/filler" && sync
	cp "$scratch/seed" "$mnt/keep" && sync
	punch_holes filler
	disks+=("$(nullb size=384 zone_size=8)")
	btrfs device add -K "${disks[1]}" "$mnt"
	remember
	set_policy 1:role=data_only 2:role=metadata_only
	has "$(btrfs-zoned enforce "$mnt")" "With --compact it would get past the holes"
	refused "still broken" btrfs-zoned enforce --write "$mnt"
	same "$(enforced '[.stuck, any(.moves[]; .cause == "compaction")]' --compact)" '[[],true]'
	same "$(holders 'metadata|system') / $(holders data)" "2 / 1"
	all_is_kept
}

test_two_of_three_devices_drain() {
	local newest
	format '-dsingle -mdup' 12288 12288 12288
	scatter 18
	punch_holes keep{1..6}
	set_policy 1:role=never 2:role=never
	newest=$(btrfs-zoned audit --json "$mnt" | jq '.chunks[-1].logical') || true
	has "$(btrfs-zoned enforce "$mnt")" "It all fits."
	reaches 1:role=never 2:role=never
	same "$(holders '.*')" 3
	# A chunk that had landed on the other draining device would have had to move too.
	same "$(jq "[.moves[] | select(.logical > $newest and .used > 0)]" "$scratch/report")" '[]'
	second_run_moves_nothing
	all_is_kept
}

# Nearly empty chunks would merge, and show no order. On small devices full ones are cheap.
full_chunks() {
	format "-dsingle -m${metadata:-single}" "$@"
	for number in {1..28}; do keep "keep$number" 16; done
	sync
}

test_priority_fills_the_best_device_first() {
	full_chunks 512 800 400
	reaches 1:prio=90 2:prio=50 3:prio=10
	same "$(holders '.*')" "2 3"
	second_run_moves_nothing
	all_is_kept
}

test_linear_packs_onto_the_lowest_devids() {
	# A single metadata chunk is so small that Linux 7.3 keeps making and removing another.
	metadata=dup full_chunks 400 512 512
	reaches 1:mode=linear
	same "$(holders '.*')" "1 2"
	second_run_moves_nothing
	all_is_kept
}

test_round_robin_evens_out_the_counts() {
	local counts
	full_chunks 1024 400 400
	reaches 1:mode=round-robin
	counts=$(data_counts | tr ' ' '\n' | sort -n)
	(($(tail -n 1 <<<"$counts") - $(head -n 1 <<<"$counts") <= 1)) || fail "the counts are $counts"
	second_run_moves_nothing
	all_is_kept
}

run_tests
