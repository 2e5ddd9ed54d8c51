#!/bin/bash
# A run that is killed, interrupted or loses its power is finished by the next, and loses nothing.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

two_disks() { make_disks zoned=0 1024 1024; }

# The same start for every round: all chunks are on device 1, which is to drain. There are two data
# chunks, so that one needs ballast while the other moves.
next_round() {
	[[ -z ${mnt:-} ]] || umount "$mnt"
	mkfs.btrfs -qfK -dsingle -msingle "${disks[0]}" >/dev/null
	mount_btrfs "${disks[0]}"
	scatter 2 130
	btrfs balance start -dusage=0 "$mnt" >/dev/null
	btrfs device add -fK "${disks[1]}" "$mnt"
	set_policy 1:role=never
	remember
}

# stopped_at N: fails if the run made fewer changes than that.
stopped_at() {
	local status=0
	STOP_AT=$1 LD_PRELOAD=$PWD/build/bin/stop_at.so btrfs-zoned enforce --write "$mnt" >"$scratch/out" 2>&1 || status=$?
	((status == 0 || status == ${2:-137})) || fail "status $status: $(<"$scratch/out")"
	((status != 0))
}

next_run_finishes() {
	if [[ $(device_sizes) != "$sizes_before" ]]; then
		has "$(btrfs-zoned audit "$mnt" 2>&1 || true)" "is held at"
		fenced=$((fenced + 1))
	fi
	same "$(enforced .stuck)" '[]'
	same "$(holders '.*') / $(device_sizes)" "2 / $sizes_before"
	same "$(sum_files)" "$files_before"
}

test_killed_at_every_step() {
	local step fenced=0
	two_disks
	for ((step = 1; ; step++)); do
		next_round
		STOP_LOG=$scratch/log$step stopped_at $step || break
		next_run_finishes
	done
	note "$((step - 1)) steps, $fenced with a fence up"
	same "$(sort -u "$scratch/log$step" | xargs)" "balance commit punch record resize"
	((fenced > 0))
	all_is_kept
}

test_killed_at_every_step_of_the_trim() {
	local step
	format '-draid1 -mraid1' 2048 2048 2048 2048
	remember
	for ((step = 1; ; step++)); do
		set_policy 1:ft=1 2:ft=1 3:ft=2 4:ft=2
		((step > 1)) || enforced . >/dev/null
		btrfs-zoned policy clear "$mnt" >/dev/null
		same "$(device_sizes)" "$sizes_before"
		set_policy 1:ft=1 2:ft=1 3:ft=2 4:ft=2
		stopped_at $step || break
		same "$(enforced '[.moves, .outlook]')" '[[],"paired"]'
	done
	((step > 3))
	all_is_kept_but_for_a_trim
}

test_a_signal_gives_the_sizes_back_at_once() {
	local signal
	two_disks
	for signal in 2 15; do
		next_round
		STOP_SIGNAL=$signal stopped_at 3 1
		has "$(<"$scratch/out")" "stopped"
		same "$(device_sizes)" "$sizes_before"
	done
	next_round
	STOP_AT=3 STOP_SIGNAL=2 LD_PRELOAD=$PWD/build/bin/stop_at.so enforce "$mnt" >"$scratch/out"
	has "$(<"$scratch/out")" "stopped after"
	same "$(device_sizes)" "$sizes_before"
}

test_a_size_that_the_administrator_changed_is_left_alone() {
	two_disks
	next_round
	stopped_at 3
	[[ $(device_sizes) != "$sizes_before" ]] || fail "no fence is up"
	btrfs filesystem resize 1:1000M "$mnt" >/dev/null
	same "$(enforced '[.stuck, .restored]')" '[[],[]]'
	same "$(device_sizes)" "$((1000 << 20)) $((1024 << 20))"
}

# Takes the disks away from under the mount. The run calls this, at one of its steps.
pull_plug() { for name in $plug_names; do dmsetup wipe_table --noudevsync --nolockfs "$name" >/dev/null; done; }

# cut_power_at N [COMMAND]: before the Nth change, or once COMMAND has returned from there.
cut_power_at() {
	next_round
	umount "$mnt"
	btrfs device scan --forget
	mount_with_plug
	export plug_names="${disks[*]/#\/dev\//plug-}"
	if (($# == 1)); then
		STOP_WITH="bash -c '$(declare -f pull_plug); pull_plug'" stopped_at "$1"
	else
		btrfs-zoned enforce --write "$mnt" &>/dev/null &
		local run=$!
		"${@:2}"
		# The kernel goes on with its balance, but the run cannot lift the fence before the plug is out.
		kill -STOP $run
		pull_plug
		kill -CONT $run
		wait $run || true
	fi
	cut_power
}

# The balance item is on the disk by the time that the kernel logs this.
moving_data() { grep -qm1 'found [0-9]* extents, stage: move data' < <(timeout 60 dmesg -W); }

test_the_power_is_cut_at_several_steps() {
	local step fenced=0
	two_disks
	for step in 2 3 4 14 17; do
		cut_power_at $step
		mount_btrfs "${disks[@]}"
		next_run_finishes
	done
	note "$fenced with a fence up"
	((fenced > 0))
	all_is_kept
}

test_the_power_is_cut_in_the_middle_of_a_move() {
	local resume fenced=0
	two_disks
	for resume in '' skip_balance; do
		cut_power_at 0 moving_data
		options=$resume mount_btrfs "${disks[@]}"
		note "after the mount: $(cat /sys/fs/btrfs/*-*/exclusive_operation)"
		next_run_finishes
	done
	((fenced > 0))
	all_is_kept
}

run_tests
