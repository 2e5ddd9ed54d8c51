#!/bin/bash
# A chunk that the running kernel has miscounted is found, and a move cures it. That takes a race.
# shellcheck source=c-tests/aged/judge.sh
. c-tests/aged/judge.sh

provoke_a_miscount() {
	local round
	for ((round = 0; round < 12; round++)); do
		format '-dsingle -mdup' 4096
		keep keep1 4
		add_disks 4096
		use_small_chunks
		btrfs -q balance start -m "$mnt"
		fallocate -l 600M "$mnt/big"
		(($(allocation data/bytes_used) == $(chunk_table | awk '$2 == "data" { sum += $3 } END { printf "%d", sum }'))) || return 0
		after_test >/dev/null || true
	done
	skip "the kernel did not miscount in $round rounds"
}

test_check_finds_it_and_its_advice_cures_it() {
	local said
	provoke_a_miscount
	remember
	said=$(btrfs-zoned check "$mnt" || true)
	has "$said" "counts as empty"
	eval "$(sed -n 's/.*run: //p' <<<"$said")"
	all_is_kept
}

test_a_run_moves_it_while_the_kernel_knows_better() {
	provoke_a_miscount
	add_disks 4096
	set_policy 1:role=never 2:role=never 3:role=data
	remember
	same "$(enforced .rules_met)" true
	all_is_kept
}

run_tests
