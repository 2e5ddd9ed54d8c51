#!/bin/bash
# Stopping a run on zones, where a cancelled move of data would spoil the next.
# shellcheck source=c-tests/vm/policies.sh
. c-tests/vm/policies.sh

test_a_signal_lets_a_move_of_data_finish() {
	local number run
	make_disks zone_size=16 768
	format_disks '-dsingle -mdup'
	for number in {1..12}; do head -c 2M /dev/zero >"$mnt/keep$number"; done
	sync
	disks+=("$(nullb zone_size=16 size=768 mbps=8)")
	btrfs -q device add -K "${disks[1]}" "$mnt"
	set_policy 1:role=metadata_only 2:role=data
	remember
	btrfs-zoned enforce --write --json "$mnt" >"$scratch/report" 2>/dev/null &
	run=$!
	until [[ $(dmesg) == *"relocating block group"*"flags data"* ]]; do kill -0 $run && sleep 0.05; done
	kill $run
	wait $run || true
	same "$(jq -c '[.cancelled, any(.moves[]; .kind == "data")]' "$scratch/report")" '[true,true]'
	[[ $(dmesg) != *"balance: canceled"* ]] || fail "the balance was cancelled"
	same "$(enforced .rules_met) $(holders data)" "true 2"
	btrfs device stats --check "$mnt" >/dev/null
	all_is_kept
}

run_tests
