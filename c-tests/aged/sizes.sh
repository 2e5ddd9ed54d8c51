#!/bin/bash
# The devices get their sizes back, whatever else happens to the filesystem or to the run.
# shellcheck source=c-tests/aged/lab.sh
. c-tests/aged/lab.sh

ATTRIBUTE=trusted.btrfs-zoned.policy
STOPPER=$PWD/build/bin/stop_at.so

# Device 1 is the largest, so a move away from it needs a fence.
draining() {
	format "${1:--dsingle -mdup}" 8192 4096 4096
	keep keep_first 2
	sync
	# mkfs need not have used it.
	btrfs balance start -d "$mnt" >/dev/null
	set_policy 1:role=never
	remember
}

eventually() {
	local tries
	for ((tries = 0; tries < 600; tries++)); do
		! "$@" || return 0
		sleep 0.05
	done
	fail "this never came true: $*"
}

said() { grep -qs "$1" "$scratch/said"; }

stands_still() { [[ $(ps -o state= -p "$1") == T ]]; }

sizes_are_back() { same "$(device_sizes)" "$sizes_before"; }

is_fenced() { [[ $(device_sizes) != "$sizes_before" ]]; }

has_record() { getfattr -n "$ATTRIBUTE" "$mnt" &>/dev/null; }

warnings() { btrfs-zoned policy show --json "$mnt" | jq -c '[.warnings[] | [.kind, .devid]]'; }

kill_under_a_fence() {
	STOP_AT=1 STOP_AFTER=resize LD_PRELOAD=$STOPPER succeeds_not btrfs-zoned enforce --write "$mnt"
	is_fenced
}

# A balance that is paused keeps the kernel busy for as long as a test needs. It may end before the
# pause arrives, so this tries until it does not.
pause_a_balance() {
	local tries
	for ((tries = 0; tries < 50; tries++)); do
		btrfs balance start --enqueue --full-balance "$mnt" &>/dev/null &
		while kill -0 $! 2>/dev/null && ! btrfs balance pause "$mnt" 2>/dev/null; do :; done
		wait $! || true
		[[ $(<"$operation") != 'balance paused' ]] || return 0
	done
	return 1
}

# run_into_a_balance N: starts a run, as $run. Somebody's balance gets in before its Nth change.
run_into_a_balance() {
	operation=$(sysfs)/exclusive_operation
	declare -p mnt operation >"$scratch/intruder"
	declare -f pause_a_balance >>"$scratch/intruder"
	echo pause_a_balance >>"$scratch/intruder"
	set -m
	STOP_AT=$1 STOP_SIGNAL=0 STOP_WITH="bash $scratch/intruder" LD_PRELOAD=$STOPPER \
		btrfs-zoned enforce --write "$mnt" &>"$scratch/said" &
	run=$!
	set +m
	trap 'kill -KILL $run 2>/dev/null || true' EXIT
	eventually said 'waiting to give the devices their sizes back.*(balance paused)'
	is_fenced
}

# the_timer [OPTION...]: its command, where it can see no btrfs but the test's.
the_timer() {
	# shellcheck disable=SC2016
	unshare --mount bash -c '
		findmnt -lnt btrfs -o TARGET | sort -r | grep -vxF -e "$1" -e / | xargs -rd "\n" umount -lc
		[[ $(findmnt -lnt btrfs -o TARGET) == "$1" ]] || { echo "another btrfs is in sight" >&2; exit 77; }
		exec btrfs-zoned enforce --write --all "${@:2}"' - "$mnt" "$@"
}

need_a_root_that_is_no_btrfs() {
	[[ $(findmnt -no FSTYPE /) != btrfs ]] || skip "enforce --all would take this machine's root filesystem"
}

rsync_into_the_top() {
	command -v rsync >/dev/null || skip "rsync is not installed"
	mkdir -p "$scratch/source"
	rsync -aX "$@" "$scratch/source/" "$mnt/"
}

test_it_outwaits_a_balance_that_gets_in_under_the_fence() {
	draining
	STOP_AFTER=balance run_into_a_balance 1
	same "$(test-helper policy waits "$mnt")" "balance paused"
	kill -TSTP "$run"
	eventually said 'Ctrl-Z takes effect after that'
	# Longer than a run waits once it is told to stop.
	sleep 3
	succeeds_not stands_still "$run"
	btrfs balance cancel "$mnt"
	eventually stands_still "$run"
	sizes_are_back
	kill -CONT "$run"
	wait "$run" || fail "status $?: $(<"$scratch/said")"
	same "$(test-helper policy waits "$mnt")" ""
	same "$(holders '.*' | grep -c 1)" 0
	all_is_kept
}

test_a_stop_while_it_waits_leaves_the_sizes_to_the_next_run() {
	draining
	run_into_a_balance 3
	kill -TERM "$run"
	succeeds_not wait "$run"
	has "$(<"$scratch/said")" "stopped waiting"
	has "$(<"$scratch/said")" "still small, their sizes stay recorded"
	same "$(warnings)" '[["fenced",1]]'

	btrfs-zoned enforce --write "$mnt" &>"$scratch/said" &
	run=$!
	eventually said 'waiting to give'
	btrfs balance cancel "$mnt"
	wait $run
	said 'Device 1 has its 8 GiB back'
	all_is_kept
}

lose_disk() {
	local left=("${disks[@]}")
	unset "left[$1 - 1]"
	umount "$mnt"
	btrfs device scan --forget "${disks[@]}"
	options=degraded mount_btrfs "${left[@]}"
}

test_a_degraded_filesystem_gets_its_sizes_back() {
	local command
	for command in 'enforce --write' 'reclaim --write --free 1G' 'policy clear'; do
		draining '-draid1 -mraid1'
		kill_under_a_fence
		lose_disk 3
		refused "would get their sizes back" btrfs-zoned enforce "$mnt"
		has "$(btrfs-zoned audit "$mnt" || true)" "gives the size back on a writable mount"
		# shellcheck disable=SC2086
		case $command in
		policy*) btrfs-zoned $command "$mnt" ;;
		reclaim*) btrfs-zoned $command "$mnt" || (($? == 1)) ;;
		*) refused "device 3 is missing; replace or remove it first; the devices" btrfs-zoned $command "$mnt" ;;
		esac
		same "$(device_sizes | cut -d' ' -f1,2)" "${sizes_before% *}"
		same "$(sum_files)" "$files_before"
		after_test
	done
}

test_a_missing_device_gets_its_size_once_it_is_back() {
	draining '-draid1 -mraid1'
	kill_under_a_fence
	lose_disk 1
	refused "device 1 is missing" btrfs-zoned enforce --write "$mnt"
	has "$(btrfs-zoned policy clear "$mnt")" "once the device is back"
	remount
	is_fenced
	btrfs-zoned enforce --write "$mnt"
	sizes_are_back
	succeeds_not has_record
}

test_a_half_converted_filesystem_gets_its_sizes_back() {
	draining
	scatter 3
	kill_under_a_fence
	btrfs balance start -dconvert=raid1,limit=1 "$mnt"
	refused "would get their sizes back" btrfs-zoned enforce "$mnt"
	is_fenced
	refused "conversion is unfinished" btrfs-zoned enforce --write "$mnt"
	sizes_are_back
}

test_ctrl_z_lifts_the_fence_and_fg_goes_on() {
	local signal
	for signal in TSTP TTOU TTIN; do
		draining
		# The kernel drops these signals unless the process has a group of its own, as a shell's job has.
		set -m
		STOP_AT=3 STOP_SIGNAL=$(kill -l $signal) LD_PRELOAD=$STOPPER btrfs-zoned enforce --write "$mnt" &>"$scratch/said" &
		run=$!
		set +m
		trap 'kill -KILL $run 2>/dev/null || true' EXIT
		eventually stands_still $run
		sizes_are_back
		has "$(holders '.*')" 1
		fallocate -l 12G "$mnt/large"
		rm "$mnt/large"
		sync
		btrfs balance start -dusage=0 "$mnt"
		kill -CONT $run
		wait $run
		said 'The policy is met'
		same "$(holders '.*' | grep -c 1)" 0
		all_is_kept
		after_test
	done
}

test_a_signal_is_told_as_a_stop_and_not_as_an_obstacle() {
	draining
	STOP_AT=3 STOP_SIGNAL=15 LD_PRELOAD=$STOPPER refused stopped btrfs-zoned enforce --write "$mnt"
	succeeds_not grep "Cannot move" "$scratch/out"
	sizes_are_back
}

test_a_record_that_rsync_removed_is_missed_and_put_back() {
	local record
	need_a_root_that_is_no_btrfs
	draining
	record=$(getfattr -e hex -n "$ATTRIBUTE" "$mnt")
	rsync_into_the_top --filter='-x trusted.btrfs-zoned.*' --filter='-x system.*'
	refused "nothing to restore" btrfs-zoned policy restore "$mnt"
	kill_under_a_fence
	rsync_into_the_top
	succeeds_not has_record
	same "$(warnings)" '[["record_lost",null],["fenced",1]]'
	has "$(test-helper policy audit "$mnt")" "caveat 5"
	refused "record is gone" btrfs-zoned audit "$mnt"
	refused "policy restore" btrfs-zoned enforce "$mnt"
	refused "policy restore" btrfs-zoned policy set "$mnt" 2:ft=1
	btrfs-zoned policy restore "$mnt"
	sizes_are_back
	same "$(getfattr -e hex -n "$ATTRIBUTE" "$mnt")" "$record"

	kill_under_a_fence
	rsync_into_the_top
	refused "policy restore" the_timer
	sizes_are_back
	refused "policy restore" btrfs-zoned reclaim --write --free 1G "$mnt"
	succeeds_not has_record
	test-helper policy restore "$mnt"
	same "$(getfattr -e hex -n "$ATTRIBUTE" "$mnt")" "$record"
}

test_a_policy_from_elsewhere_is_copied_and_one_cleared_elsewhere_stays_cleared() {
	format '-draid1 -mraid1' 2048 2048 2048 2048
	remember
	# No folder can be made here, as where /var/lib is read-only.
	BTRFS_ZONED_STATE_DIR=/dev/null/none set_policy 1:ft=1 2:ft=1 3:ft=2 4:ft=2
	same "$(BTRFS_ZONED_STATE_DIR=/dev/null/none enforced .outlook)" '"paired"'
	succeeds_not test -e "$BTRFS_ZONED_STATE_DIR"
	second_run_moves_nothing
	rsync_into_the_top
	is_fenced
	btrfs-zoned policy clear "$mnt"
	sizes_are_back
	same "$(ls "$BTRFS_ZONED_STATE_DIR") $(warnings)" ' []'
	refused "no copy" btrfs-zoned policy restore "$mnt"

	set_policy 1:role=never
	BTRFS_ZONED_STATE_DIR=/dev/null/none btrfs-zoned policy clear "$mnt"
	refused "policy clear" btrfs-zoned enforce --write "$mnt"
	succeeds_not has_record
	truncate -s 50 "$BTRFS_ZONED_STATE_DIR"/*.policy
	refused "no copy" btrfs-zoned policy restore "$mnt"
}

test_the_timer_skips_a_busy_or_read_only_filesystem_unless_it_needs_a_run() {
	need_a_root_that_is_no_btrfs
	draining
	operation=$(sysfs)/exclusive_operation
	mount -o remount,ro "$mnt"
	refused "read-only; meanwhile the policy stays broken" the_timer
	mount -o remount,rw "$mnt"
	the_timer
	mount -o remount,ro "$mnt"
	the_timer 2>"$scratch/said"
	said 'skipped.*read-only'
	mount -o remount,rw "$mnt"

	set_policy 1:role=data
	pause_a_balance
	same "$(the_timer --json 2>"$scratch/said" | jq -c '[.filesystems[].skipped]')" '[true]'
	said 'skipped.*balance paused'
	set_policy {1,2,3}:role=data_only
	refused "meanwhile the policy stays broken" the_timer
	btrfs balance cancel "$mnt"
}

test_a_hangup_under_nohup_does_not_stop_the_run() {
	draining
	STOP_AT=3 STOP_SIGNAL=1 LD_PRELOAD=$STOPPER nohup btrfs-zoned enforce --write "$mnt" >/dev/null
	[[ $(holders '.*') != 1* ]] || fail "the device is not drained"
	sizes_are_back
}

test_a_fence_moves_no_heap_of_chunks_that_came_after_the_plan() {
	local before
	draining
	before=$(written_bytes)
	STOP_AT=1 STOP_SIGNAL=0 STOP_WITH="fallocate -l 4G $mnt/late" LD_PRELOAD=$STOPPER \
		btrfs-zoned enforce --write --limit 50M "$mnt" || (($? == 1))
	(($(written_bytes) - before < 100 << 20)) || fail "it wrote $(($(written_bytes) - before)) bytes"
	sizes_are_back
}

run_tests
