# shellcheck shell=bash
# Starting, feeding and stopping a watcher.
# shellcheck source=c-tests/aged/judge.sh
. c-tests/aged/judge.sh

# In MiB a second. The emulated processor could not keep a fence ahead of more.
writing_speed=1024
[[ -z ${IN_TEST_VM:-} ]] || writing_speed=256

# eventually COMMAND...: it must succeed within PATIENCE seconds, or two minutes.
eventually() {
	local deadline=$((SECONDS + ${PATIENCE:-120}))
	until "$@"; do
		((SECONDS < deadline)) || fail "this never held: $*"$'\n'"$(cat "$scratch/log" 2>&1)"
		sleep 0.2
	done
}

# watched FILTER: from the watcher's part of "policy show".
watched() { btrfs-zoned policy show --json "$mnt" | jq -c ".watcher | $1"; }

is_watched() { [[ $(watched '. != null') == true ]]; }

is_fenced() { [[ $(device_sizes) != "$sizes_before" ]]; }

is_unfenced() { ! is_fenced; }

is_idle() { [[ $(<"$(sysfs)/exclusive_operation") == none ]]; }

# Nothing is misplaced, and the watcher has done nothing for a while.
is_settled() {
	local before
	before=$(commits)
	[[ $(btrfs-zoned audit --json "$mnt" 2>/dev/null | jq -c "${misplaced:-.findings + .preferences}") == '[]' ]] &&
		sleep 0.5 && is_idle && [[ $(commits) == "$before" ]]
}

# launch_watcher COMMAND...: sets $watcher. It must not outlive a test that fails.
launch_watcher() {
	"$@" >>"$scratch/log" 2>>"$scratch/said" &
	watcher=$!
	trap 'kill -KILL "$watcher" 2>/dev/null || true; wait' EXIT
}

# start_watcher [OPTION...]
# shellcheck disable=SC2120
start_watcher() {
	launch_watcher btrfs-zoned enforce --write --watch --json "$@" "$mnt"
	eventually is_watched
	eventually is_settled
}

stop_watcher() {
	kill "$watcher"
	wait "$watcher" || fail "the watcher ended with status $?: $(cat "$scratch/said" "$scratch/log")"
}

# events KIND: how many the log has.
events() { jq -s --arg kind "$1" 'map(select(.event == $kind)) | length' "$scratch/log"; }

# stream PREFIX MIB [FILE_MIB]: preallocates so much at the writing speed. Any error fails it.
stream() { test-helper stream "$mnt" "$1" "$2" "${3:-32}" "$writing_speed"; }

# The MiB that "plan" promises for the filesystem's data, and that are free in its chunks.
promised() {
	local usage
	usage=$(btrfs-zoned usage --json "$mnt" 2>/dev/null)
	btrfs-zoned plan --json --summary --alloc "data:$(jq -r .data.profile <<<"$usage")" "$mnt" 2>/dev/null |
		jq --argjson usage "$usage" '(.usable + $usage.data.free) / 1048576 | floor'
}

# Metadata is on device 1 and should be on 2, which is larger and so would draw the data.
ssd_beside_a_disk() {
	mkfs.btrfs -qfK -dsingle -mdup "${disks[0]}" >/dev/null
	mount_btrfs "${disks[0]}"
	btrfs device add -fK "${disks[1]}" "$mnt" >/dev/null
	use_small_chunks
	[[ -f $scratch/seed ]] || head -c 256K /dev/urandom >"$scratch/seed"
	keep keep1 1
	set_policy 1:role=data_only 2:role=metadata_only
	remember
}

# watch_until_step N: a watcher's whole life, with moves, a fence that moves on, and its end. It is
# killed before its Nth change. Fails if it made fewer.
watch_until_step() {
	local status=0
	STOP_AT=$1 LD_PRELOAD=$PWD/build/bin/stop_at.so launch_watcher btrfs-zoned enforce --write --watch "$mnt"
	eventually has_died_or is_settled
	if kill -0 "$watcher" 2>/dev/null; then
		local sizes
		sizes=$(device_sizes)
		# In pieces, since Linux 6.12 can miscount a chunk that one large call makes and fills.
		stream more 600 2>/dev/null || true
		eventually has_died_or sizes_differ_from "$sizes"
		rm -f "$mnt"/more* || true
		kill "$watcher" 2>/dev/null || true
	fi
	wait "$watcher" || status=$?
	((status == 0 || status == 137)) || fail "status $status: $(<"$scratch/said")"
	((status != 0))
}

has_died_or() { ! kill -0 "$watcher" 2>/dev/null || "$@"; }

sizes_differ_from() { [[ $(device_sizes) != "$1" ]]; }

next_start_gives_the_sizes_back() {
	start_watcher
	stop_watcher
	same "$(holders data) / $(holders 'metadata|system') / $(device_sizes)" "1 / 2 / $sizes_before"
	# shellcheck disable=SC2154 # Set by "remember".
	same "$(cd "$mnt" && cksum keep1)" "$kept_sum"
}
