#!/bin/bash
# Under a watcher, each policy holds through a fill, deletes and a second fill, by dump-tree.
# shellcheck source=c-tests/aged/watching.sh
. c-tests/aged/watching.sh

# holds PERCENT JUDGE [OPTION...]: each fill goes up to so much of what "plan" promised.
holds() {
	local room
	use_small_chunks
	keep keep1 1
	remember
	start_watcher "${@:3}"
	room=$(($(promised) * $1 / 100))
	stream first "$room"
	eventually is_settled
	$2
	note "$(watched '"\(.born_right) born right, \(.strayed) strayed, \(.moved_bytes / 1048576 | round) MiB moved"') of $room"
	# Whole chunks go, which leaves holes, and parts of others.
	find "$mnt" -name 'first*' | sort -V | awk '(NR - 1) % 32 >= 14' | xargs rm
	sync
	stream second $((room / 2))
	eventually is_settled
	$2
	stop_watcher
	same "$(events failed)" 0
	names_before=$(find "$mnt" | sort)
	all_is_kept_but_for_a_trim
}

no_domain_is_shared() { same "$(shared_domains 2 "${domains[@]}")" 0; }

set_domains() {
	local index settings=()
	domains=("$@")
	for index in "${!domains[@]}"; do settings+=("$((index + 1)):ft=${domains[index]}"); done
	set_policy "${settings[@]}"
}

test_unequal_disks_in_three_domains() {
	format '-draid1 -mraid1' 2600 2400 1600 1200 1000
	set_domains 1 1 2 3 3
	holds 70 no_domain_is_shared
}

test_raid10_behind_two_controllers() {
	format '-draid10 -mraid1' 2200 2100 2000 1800
	set_domains 1 1 2 2
	holds 70 no_domain_is_shared
}

test_paired_disks_need_no_fence() {
	local moved
	format '-draid1 -mraid1' 2048 2048 2048 2048
	set_domains 1 1 2 2
	use_small_chunks
	start_watcher
	remember
	moved=$(watched .moved)
	stream first 2048
	same "$(watched '[.born_right > 5, .moved]') $(device_sizes)" "[true,$moved] $sizes_before"
	stop_watcher
	no_domain_is_shared
}

roles_are_kept() { same "$(holders data) / $(holders 'metadata|system')" "1 2 3 4 / 5 6 7"; }

test_raid6_beside_ssds() {
	format '-draid6 -mraid1c3' 1800 1800 1800 1800
	add_disks 2048 2048 2048
	set_policy {1..4}:role=data_only {5..7}:role=metadata_only
	holds 70 roles_are_kept
}

nothing_is_on_device_3() { same "$(holders '.*')" '1 2'; }

test_a_draining_disk_stays_empty() {
	format '-draid1 -mraid1' 2560 2560
	add_disks 8192
	set_policy 3:role=never
	holds 70 nothing_is_on_device_3
}

data_is_on_device_1() { same "$(holders data)" 1; }

test_priority() {
	format '-dsingle -mdup' 3072
	add_disks 4096
	set_policy 1:prio=10 2:prio=90
	holds 30 data_is_on_device_1 --max-hidden 90%
}

test_linear() {
	format '-dsingle -mdup' 3072
	add_disks 3072 3072
	set_policy 1:mode=linear
	holds 20 data_is_on_device_1 --max-hidden 90%
}

counts_are_even() {
	local counts
	mapfile -t counts < <(data_counts | xargs -n1 | sort -n)
	((counts[-1] - counts[0] <= 1)) || fail "the disks hold ${counts[*]} chunks"
}

test_round_robin() {
	format '-dsingle -mraid1' 2800 2400 2400
	set_policy 1:mode=round-robin
	holds 30 counts_are_even
}

run_tests
