#!/bin/bash
# check warns just when the running kernel has miscounted a chunk, and a move cures that. It takes a race.
# shellcheck source=c-tests/aged/judge.sh
. c-tests/aged/judge.sh

is_counted_right() {
	(($(allocation data/bytes_used) == $(chunk_table | awk '$2 == "data" { sum += $3 } END { printf "%d", sum }')))
}

cure_by_advice() { eval "$(sed -n 's/.*run: //p' <<<"$1")"; }

cure_by_a_run() {
	add_disks 4096
	set_policy 1:role=never 2:role=never 3:role=data
	remember
	same "$(enforced .rules_met)" true
}

test_check_agrees_with_the_kernels_own_count() {
	local round said cures=(cure_by_advice cure_by_a_run) cured=0
	for ((round = 0; round < 12 && cured < ${#cures[@]}; round++)); do
		format '-dsingle -mdup' 4096
		keep keep1 4
		add_disks 4096
		use_small_chunks
		btrfs -q balance start -m "$mnt"
		fallocate -l 600M "$mnt/big"
		if is_counted_right; then
			btrfs-zoned check "$mnt" >/dev/null
		else
			remember
			said=$(btrfs-zoned check "$mnt" || true)
			has "$said" "counts as empty"
			"${cures[cured++]}" "$said"
			all_is_kept
		fi
		after_test >/dev/null || true
	done
	note "the kernel miscounted in $cured of $round rounds"
}

run_tests
