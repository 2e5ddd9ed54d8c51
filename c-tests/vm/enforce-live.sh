#!/bin/bash
# Enforcement on a filesystem that is in use, and what it refuses.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

draining() {
	format "${1:--dsingle -mdup}" 4096 4096 4096
	scatter 4
	set_policy 1:role=never
	remember
}

generation() { sync && cat /sys/fs/btrfs/*-*/generation; }

# wait_until OPERATION
wait_until() {
	local tries
	for ((tries = 0; tries < 300; tries++)); do
		[[ $(cat /sys/fs/btrfs/*-*/exclusive_operation) != "$1" ]] || return 0
		sleep 0.05
	done
	fail "the kernel's operation did not become $1"
}

# changes_nothing CAUSE
changes_nothing() {
	STOP_LOG=$scratch/changes LD_PRELOAD=$PWD/build/bin/stop_at.so refused "$1" btrfs-zoned enforce --write "$mnt"
	[[ ! -e $scratch/changes ]] || fail "it made changes: $(xargs <"$scratch/changes")"
}

test_a_writer_that_runs_throughout_sees_no_error() {
	local writer
	format '-draid1 -mraid1' 8192 8192 4096 4096
	scatter 4
	set_policy 1:ft=1,role=data 2:ft=1,role=data 3:ft=2,role=metadata 4:ft=3,role=metadata
	remember
	echo 1 >"$scratch/running"
	(
		for ((round = 0; round < 3 || $(cat "$scratch/running"); round++)); do
			dd if=/dev/zero of="$mnt/written$((round % 4))" bs=1M count=$((round % 4 ? 1 : 9)) conv=fsync status=none
			sleep 0.1
		done
		note "the writer made $round rounds"
	) &
	writer=$!
	btrfs-zoned enforce --write --json "$mnt" >"$scratch/report" || true
	echo 0 >"$scratch/running"
	wait $writer
	note "$(jq -r '"\(.moves | length) moves, \(.stuck | length) left"' "$scratch/report")"
	(($(jq '.moves | length' "$scratch/report") > 3))
	rm "$mnt"/written*
	same "$(enforced .stuck) $(shared_domains 2 1 1 2 3)" '[] 0'
	all_is_kept
}

test_with_nothing_to_do_and_in_a_dry_run_nothing_is_written() {
	local before
	draining
	before=$(generation)
	has "$(btrfs-zoned enforce "$mnt")" "Would move"
	same "$(test-helper policy forecast "$mnt" | grep -c ^move)" "$(btrfs-zoned enforce --json "$mnt" | jq '.moves | length')"
	same "$(generation)" "$before"
	has "$(enforce "$mnt")" "done after"
	before=$(generation)
	has "$(btrfs-zoned enforce --write "$mnt")" "Nothing needs to move"
	same "$(generation)" "$before"
}

# Between the record and the first resize, the kernel starts to move chunks of its own accord.
test_it_waits_for_the_kernels_own_reclaim() {
	local sysfs
	format '-dsingle -msingle' 2048 4096
	sysfs=$(echo /sys/fs/btrfs/*-*)
	scatter 6 624
	remember
	set_policy 2:role=never
	fallocate -l 3G "$mnt/filler"
	sync
	echo 50 >"$sysfs/allocation/data/bg_reclaim_threshold"
	STOP_AT=2 STOP_SIGNAL=0 LD_PRELOAD=$PWD/build/bin/stop_at.so STOP_WITH="rm $mnt/filler; sync; btrfs filesystem sync $mnt &
		timeout 20 sh -c 'until grep -qE \"^(balance|[1-9])\" $sysfs/exclusive_operation $sysfs/allocation/data/reclaim_count; do :; done'" btrfs-zoned enforce --write "$mnt"
	same "$(holders '.*')" 1
	all_is_kept
}

test_ballast_uses_up_nobodys_quota() {
	draining
	btrfs quota enable "$mnt"
	btrfs qgroup limit 200M "$mnt"
	strace -fo "$scratch/calls" -e fallocate btrfs-zoned enforce --write "$mnt"
	same "$(grep -c fallocate "$scratch/calls" || true) / $(holders '.*')" "0 / 2 3"
}

test_the_limit_holds() {
	draining
	set_policy 2:role=never
	same "$(enforced '[.moved_bytes <= 10485760, .moved_bytes > 0, (.stuck | map(.obstacle) | unique)]' --limit 10M)" '[true,true,["limit"]]'
	same "$(enforced .stuck) $(holders '.*')" '[] 3'
}

test_a_swap_file_is_reported_and_not_retried() {
	format '-dsingle -mdup' 4096
	btrfs filesystem mkswapfile -s 16M "$mnt/swap" >/dev/null
	swapon "$mnt/swap"
	disks+=("$(nullb zoned=0 size=4096)")
	btrfs device add -K "${disks[1]}" "$mnt"
	set_policy 1:role=never
	STOP_LOG=$scratch/changes LD_PRELOAD=$PWD/build/bin/stop_at.so btrfs-zoned enforce --write "$mnt" >"$scratch/said" || true
	swapoff "$mnt/swap"
	has "$(<"$scratch/said")" "an active swap file lies in it"
	(($(grep -c balance "$scratch/changes") <= 6)) || fail "$(xargs <"$scratch/changes")"
	same "$(enforced .stuck) $(holders '.*')" '[] 2'
}

test_it_refuses_a_read_only_or_degraded_mount() {
	draining '-draid1 -mraid1'
	mount -o remount,ro "$mnt"
	changes_nothing "mounted read-only"
	refused "mounted read-only" btrfs-zoned policy set "$mnt" 2:ft=1
	umount "$mnt"
	btrfs device scan --forget
	options=degraded mount_btrfs "${disks[@]:0:2}"
	changes_nothing "device 3 is missing"
}

test_it_refuses_while_the_kernel_or_another_run_is_busy() {
	draining
	STOP_AT=1 STOP_SIGNAL=0 STOP_WITH="! btrfs-zoned enforce --write $mnt 2>$scratch/second" \
		LD_PRELOAD=$PWD/build/bin/stop_at.so btrfs-zoned enforce --write --limit 10M "$mnt" >/dev/null
	has "$(<"$scratch/second")" "another run"

	# A slow disk keeps the kernel busy for long enough.
	disks+=("$(nullb zoned=0 size=4096 irqmode=2 completion_nsec=100000000 hw_queue_depth=1 max_sectors=512)")
	btrfs replace start -K 2 "${disks[3]}" "$mnt"
	wait_until 'device replace'
	changes_nothing "device replace"
	# The kernel counts as busy some time before the replace can be cancelled.
	for _ in {1..100}; do
		! btrfs replace cancel "$mnt" || break
		sleep 0.2
	done
	wait_until none

	btrfs device add -fK "${disks[3]}" "$mnt"
	btrfs balance start --bg -dconvert=raid1c4 "$mnt" &>/dev/null
	wait_until balance
	changes_nothing "(balance)"
	btrfs balance pause "$mnt"
	changes_nothing "(balance paused)"
	btrfs balance cancel "$mnt"
}

test_it_refuses_an_unfinished_conversion() {
	draining
	btrfs balance start -dconvert=raid1,limit=1 "$mnt" >/dev/null
	changes_nothing "a profile conversion is unfinished"
}

test_it_refuses_when_metadata_has_too_little_room() {
	format '-dsingle -msingle' 1024
	for number in {1..7}; do fallocate -l 40M "$mnt/large$number"; done
	set_policy 1:role=data_only
	# That leaves the 8 MiB of metadata that mkfs made, and nothing to allocate more from.
	btrfs filesystem resize "$(btrfs-zoned audit --json "$mnt" |
		jq '[.chunks[] | .stripes[0].physical + .length] | max' || true)" "$mnt" >/dev/null
	changes_nothing "metadata has too little room"
}

test_all_takes_every_filesystem_that_has_a_policy() {
	local other=$scratch/other spare
	draining
	spare=$(nullb zoned=0 size=512)
	mkfs.btrfs -qK "$spare" >/dev/null
	mkdir "$other" && mount "$spare" "$other"
	btrfs-zoned enforce --write --all --json >"$scratch/all" || true
	test-helper policy all "$mnt" >"$scratch/listed" || true
	refused "it has no policy" btrfs-zoned enforce "$other"
	umount "$other"
	same "$(jq -c '[.filesystems[] | [.mount, .stuck]]' "$scratch/all")" "[[\"$mnt\",[]]]"
	same "$(<"$scratch/listed")" "mounted $mnt"
	same "$(holders '.*')" "2 3"
}

run_tests
