#!/bin/bash
# A watcher fails no write, is a good neighbour, and gives the sizes back however it ends.
# shellcheck source=c-tests/aged/watching.sh
. c-tests/aged/watching.sh

two_controllers() {
	format '-draid1 -mraid1' 8192 8192 8192 4096
	use_small_chunks
	set_policy 1:ft=1 2:ft=1 3:ft=2 4:ft=2
	keep keep1 1
	remember
}

raid5_beside_ssds() {
	format '-draid5 -mraid1' 6144 6144 6144
	use_small_chunks
	add_disks 2048 2048
	set_policy {1..3}:role=data {4,5}:role=metadata
	keep keep1 1
	remember
}

watch_a_fenced_pair() {
	make_disks zoned=0 4096 8192
	ssd_beside_a_disk
	start_watcher
	is_fenced
}

fills_to_95_percent() {
	local room tenth writing_speed=$((writing_speed * 2))
	start_watcher
	room=$(promised) tenth=$((room / 10))
	fallocate -l ${tenth}M "$mnt/first-tenth"
	stream steady $((room * 75 / 100))
	fallocate -l ${tenth}M "$mnt/last-tenth"
	stop_watcher
	same "$(device_sizes) $(sum_files)" "$sizes_before $files_before"
}

test_a_writer_gets_what_plan_promised_behind_two_controllers() { two_controllers && fills_to_95_percent; }

test_a_writer_gets_what_plan_promised_on_raid5_beside_ssds() { raid5_beside_ssds && fills_to_95_percent; }

test_a_writer_gets_what_plan_promised_while_a_full_balance_runs() {
	local room balance
	two_controllers
	start_watcher
	room=$(promised)
	stream first 768
	btrfs balance start --enqueue --full-balance "$mnt" >/dev/null &
	balance=$!
	eventually has_ended_or_runs $balance
	stream second $((room * 95 / 100 - 768))
	wait $balance
	stop_watcher
	same "$(device_sizes) $(sum_files)" "$sizes_before $files_before"
}

has_ended_or_runs() { ! kill -0 "$1" 2>/dev/null || ! is_idle; }

# Linear would hide everything if it could, and a stopped watcher lifts nothing.
test_a_fence_that_cannot_be_lifted_leaves_four_fifths() {
	local room
	format '-dsingle -mdup' 8192
	use_small_chunks
	add_disks 8192 8192
	set_policy 1:mode=linear
	remember
	start_watcher
	stream first 1024
	eventually is_settled
	is_fenced
	room=$(promised)
	kill -STOP "$watcher"
	fallocate -l $((room * 4 / 5))M "$mnt/all"
	rm "$mnt/all"
	sync
	kill -CONT "$watcher"
	stop_watcher
	is_unfenced
}

test_it_says_when_it_may_not_hide_enough() {
	format '-dsingle -mdup' 2048
	add_disks 4096
	use_small_chunks
	set_policy 1:mode=linear
	remember
	start_watcher
	has "$(jq -r 'select(.event == "limited").message' "$scratch/log")" '--max-hidden 90%'
	is_unfenced
	stream first 512
	eventually is_settled
	same "$(holders data) $(watched '[.limit, .strayed > 0, .moved > 0]')" '1 ["max_hidden",true,true]'
	stop_watcher
	start_watcher --max-hidden 90%
	stream second 512
	same "$(holders data) $(watched '[.limit, .born_right > 0, .strayed]')" '1 [null,true,0]'
	stop_watcher
}

test_new_metadata_is_moved_at_birth() {
	watch_a_fenced_pair
	: >"$scratch/log"
	# The new chunk is made under the watcher's fence, which is set for data.
	btrfs balance start -m "$mnt" >/dev/null
	eventually is_settled
	same "$(holders 'metadata|system') $(watched '.strayed > 0')" '2 true'
	same "$(jq -sc 'map(.event) - ["waiting"] | unique' "$scratch/log")" '["moved"]'
	stop_watcher
}

test_reports_count_with_the_full_sizes() {
	local unwatched command
	watch_a_fenced_pair
	stop_watcher
	unwatched="$(promised) $(btrfs-zoned usage --json "$mnt" | jq .room)"
	: >"$scratch/log"
	start_watcher
	is_fenced
	same "$(promised) $(btrfs-zoned usage --json "$mnt" 2>/dev/null | jq .room)" "$unwatched"
	same "$(btrfs-zoned audit --json "$mnt" | jq -r '[.devices[].total_bytes] | join(" ")')" "$sizes_before"
	for command in usage plan audit; do has "$(btrfs-zoned $command "$mnt")" "df shows less, as a watcher"; done
	has "$(btrfs-zoned policy show "$mnt")" "hidden by the watcher"
	btrfs-zoned check "$mnt" >/dev/null
	refused "another watcher" btrfs-zoned enforce --write --watch "$mnt"
	writes_nothing enforce
	stop_watcher
	same "$(<"$scratch/log")" ''
}

test_other_commands_work_meanwhile() {
	watch_a_fenced_pair
	stream first 1024
	delete_every 2 first
	btrfs-zoned reclaim --write --free 200M "$mnt" >/dev/null
	btrfs-zoned spread --write "$mnt" >/dev/null
	set_policy 1:role=metadata_only 2:role=data_only
	# The watcher is in its run by now, and gives way.
	eventually is_moving
	same "$(enforced .rules_met)" true
	eventually is_settled
	same "$(holders data) / $(holders 'metadata|system')" '2 / 1'
	set_policy 1:role=data_only 2:role=metadata_only
	eventually is_settled
	same "$(holders data) / $(holders 'metadata|system')" '1 / 2'
	btrfs-zoned policy clear "$mnt" >/dev/null
	sleep 1
	is_unfenced
	is_watched
	stop_watcher
	same "$(events failed)" 0
}

is_moving() { ! is_idle || [[ $(holders 'metadata|system') != 2 ]]; }

test_it_follows_the_devices_and_a_size_that_is_set_stands() {
	local old
	watch_a_fenced_pair
	btrfs filesystem resize --enqueue 2:7G "$mnt" >/dev/null
	eventually has_hidden_part 2 $((7 << 30))
	eventually grep -q 'device 2 has 7 GiB now, not 8 GiB' "$scratch/log"
	add_disks 6144
	set_policy 3:role=never
	eventually has_hidden_part 3 $((6 << 30))
	btrfs device remove --enqueue 3 "$mnt"
	# The new drive is large enough for the fenced size, but not for the full one.
	old=("${disks[@]}")
	make_disks zoned=0 5120
	disks=("${old[0]}" "${disks[0]}")
	btrfs replace start --enqueue -BK 2 "${disks[1]}" "$mnt" >/dev/null
	stream first 1024
	eventually is_settled
	same "$(holders data)" 1
	stop_watcher
	same "$(device_sizes)" "$((4 << 30)) $((5 << 30))"
}

# has_hidden_part DEVID FULL_SIZE
has_hidden_part() {
	local hidden sizes
	hidden=$(btrfs-zoned policy show --json "$mnt" | jq ".devices[$1 - 1].hidden_bytes")
	read -ra sizes < <(device_sizes)
	((hidden > 0 && sizes[$1 - 1] + hidden == $2))
}

test_umount_works_and_it_says_what_sizes_are_left() {
	local fenced
	watch_a_fenced_pair
	fenced=$(device_sizes)
	sleep 1.5
	umount "$mnt"
	wait "$watcher"
	same "$(jq -r 'select(.event == "unmounted").left_small[] | "\(.devid) \(.size) \(.full_size)"' "$scratch/log")" \
		"2 ${fenced#* } ${sizes_before#* }"
	mount_btrfs "${disks[@]}"
	same "$(device_sizes)" "$fenced"
	btrfs-zoned enforce --write --restore-sizes "$mnt" >/dev/null
	is_unfenced
}

test_a_size_that_is_set_just_before_its_own_resize_stands() {
	make_disks zoned=0 4096 8192
	ssd_beside_a_disk
	btrfs-zoned enforce --write "$mnt" >/dev/null
	STOP_AT=1 STOP_SIGNAL=$(kill -l CONT) STOP_WITH="btrfs filesystem resize 2:6G $mnt >/dev/null" LD_PRELOAD=$PWD/build/bin/stop_at.so \
		launch_watcher btrfs-zoned enforce --write --watch "$mnt"
	eventually has_hidden_part 2 $((6 << 30))
	stop_watcher
	same "$(device_sizes)" "$((4 << 30)) $((6 << 30))"
}

test_it_waits_for_a_balance_before_it_ends() {
	watch_a_fenced_pair
	stream first 2048
	btrfs balance start --enqueue -d "$mnt" &>/dev/null &
	eventually btrfs balance pause "$mnt"
	kill "$watcher"
	eventually grep -q '"waiting"' "$scratch/log"
	is_fenced
	btrfs balance cancel "$mnt"
	wait "$watcher"
	is_unfenced
}

test_ctrl_z_lifts_the_fence_and_fg_sets_it_again() {
	# The kernel drops the signal for a job without a process group of its own.
	set -m
	watch_a_fenced_pair
	kill -TSTP "$watcher"
	eventually grep -q '^State:.*stopped' "/proc/$watcher/status"
	is_unfenced
	kill -CONT "$watcher"
	set +m
	eventually is_fenced
	kill "$watcher"
	eventually has_died_or false
	is_unfenced
}

test_a_lost_record_ends_the_fence_and_is_told() {
	watch_a_fenced_pair
	setfattr -x trusted.btrfs-zoned.policy "$mnt"
	sync
	eventually grep -q 'policy restore' "$scratch/log"
	is_unfenced
	btrfs-zoned policy restore "$mnt" >/dev/null
	eventually is_fenced
	stop_watcher
	is_unfenced
}

test_killed_at_every_step() {
	local step kept_sum fenced=0
	make_disks zoned=0 2048 4096
	for ((step = 1; ; step++)); do
		[[ -z ${mnt:-} ]] || umount "$mnt"
		ssd_beside_a_disk
		kept_sum=$(cd "$mnt" && cksum keep1)
		watch_until_step $step || break
		is_unfenced || fenced=$((fenced + 1))
		next_start_gives_the_sizes_back
	done
	note "$((step - 1)) steps, $fenced with a fence up"
	((fenced > 5))
	all_is_kept
}

test_from_c() {
	make_disks zoned=0 4096 8192
	ssd_beside_a_disk
	launch_watcher "$PWD/build/bin/watch" "$mnt"
	eventually is_settled
	stream first 1024
	same "$(holders data) / $(holders 'metadata|system')" '1 / 2'
	stop_watcher
	has "$(<"$scratch/log")" "moved metadata chunk"
	is_unfenced
}

run_tests
