#!/bin/bash
# Random histories, random damage and read errors. A recovery without force must either write
# nothing and fail, or leave a filesystem that mounts with every file that its entry acknowledged.
#   c-tests/vm/run c-tests/vm/recover-random.sh [FIRST-SEED [COUNT]]
# shellcheck source=c-tests/vm/damage.sh
. c-tests/vm/damage.sh

first_seed=${1:-1} seeds=${2:-16}

# Sets "content" to what file NUMBER holds.
content_of() { printf -v content "file $1 %$((3000 + $1 * 37813 % 150000))s end" "$1"; }

# Sets "state" to the generation and log of the newest superblock, as btrfs-progs reads it.
read_state() {
	state=$(btrfs inspect-internal dump-super "${disks[@]}" |
		awk '$1 == "generation" {g = $2} $1 == "log_root" && g > top {top = g; state = g " " $2} END {print state}')
}

# Notes the superblock that an acknowledged step left, and the files that it vouches for.
acknowledge() {
	blockdev --flushbufs "${disks[@]}"
	read_state
	states+=("$state") vouched+=("${!durable[*]}")
}

write_file() {
	content_of $((++last_file))
	echo "$content" >"$mnt/$last_file"
	written[last_file]=1
}

commit() {
	local file
	sync -f "$mnt"
	for file in "${!written[@]}"; do durable[file]=1; done
	acknowledge
}

random_step() {
	local files=("${!written[@]}") file
	case $((RANDOM % 8)) in
	0 | 1) write_file && commit ;;
	2 | 3 | 4) write_file && sync "$mnt/$last_file" && durable[last_file]=1 && acknowledge ;;
	5) write_file ;;
	6)
		((${#files[@]} > 1)) || return 0
		file=${files[RANDOM % ${#files[@]}]}
		rm "$mnt/$file"
		unset "written[file]" "durable[file]"
		deleted[file]=1
		commit
		;;
	# Data only: Linux 6.12 now and then aborts a commit after it has moved zoned metadata.
	7) btrfs balance start -d "$mnt" && commit ;;
	esac
}

# make_history QUIET: it ends with a power cut half of the time, unless QUIET is 1.
make_history() {
	local count attributes=(size=256) cut=$((!$1 && RANDOM % 2)) profiles=(dup single raid1) profile
	((RANDOM % 3)) || attributes=("${WITH_MIRROR[@]}")
	disks=() states=() vouched=() written=() durable=() deleted=() last_file=0
	for ((count = 1 + RANDOM % 3; count > 0; count--)); do disks+=("$(nullb "${attributes[@]}")"); done
	profile=${profiles[RANDOM % (${#disks[@]} > 1 ? 3 : 2)]}
	mkfs.btrfs -qf -d single -m single "${disks[@]}"
	if ((cut)); then mount_with_plug; else mount_btrfs "${disks[@]}"; fi
	[[ $profile == single ]] || btrfs balance start -f -mconvert="$profile" -sconvert="$profile" "$mnt"
	write_file && commit
	for ((count = 3 + RANDOM % 4; count > 0; count--)); do random_step; done
	if ((cut)); then cut_power; else commit && umount "$mnt"; fi
}

damage() {
	local count=$((1 + RANDOM % 5))
	case $((RANDOM % 6)) in
	0) append_to "$1" 0 4096 ;;
	1 | 2) spoil_entries "$1" $count ;;
	3) blkzone reset -c 2 "$1" ;;
	4) append_to "$1" 1 4096 ;;
	5) spoil_entries "$1" 1 ;;
	esac
}

# The last acknowledged step that the restored superblock includes must be there in full.
check_files() {
	local step file generation log expected=
	read_state
	for step in "${!states[@]}"; do
		read -r generation log <<<"${states[step]}"
		if ((generation < ${state% *})) || [[ $generation == "${state% *}" && ($log == 0 || $log == "${state#* }") ]]; then
			expected=${vouched[step]}
		fi
	done
	mount_btrfs "${disks[@]}"
	for file in $expected; do
		[[ -e $mnt/$file || -z ${deleted[file]:-} ]] || continue
		content_of "$file"
		[[ $(<"$mnt/$file") == "$content" ]] || fail "file $file is wrong"
		checked=$((checked + 1))
	done
}

# Every fourth history is quiet, and has one torn entry that must be repaired.
run_history() {
	local quiet=$(($1 % 4 == 0)) device before all=0 command=(btrfs-zoned super recover --write)
	RANDOM=$1
	make_history $quiet
	device=${disks[RANDOM % ${#disks[@]}]}
	if ((quiet)); then
		if ((RANDOM % 2)); then append_to "$device" 0 4096; else spoil_entries "$device" 1; fi
	else
		all=$((RANDOM % 3))
		for disk in "${disks[@]}"; do [[ $disk != "$device" && $all == 0 ]] || damage "$disk"; done
		((RANDOM % 3)) || command=(with_read_errors "$((1 + RANDOM % 25))+$((2 + RANDOM % 40))" "${command[@]}")
	fi
	before=$(fingerprint "${disks[@]}")
	if "${command[@]}" "${disks[@]}" 2>"$scratch/err"; then
		check_files
		repaired=$((repaired + 1))
	else
		((!quiet)) || fail "one torn entry was not repaired: $(<"$scratch/err")"
		same "$(fingerprint "${disks[@]}")" "$before"
		refusals=$((refusals + 1))
		echo "refused: $(<"$scratch/err")"
	fi
}

test_random_histories_lose_nothing() {
	local seed repaired=0 refusals=0 checked=0
	need_vm
	for ((seed = first_seed; seed < first_seed + seeds; seed++)); do
		echo "seed $seed"
		run_history $seed
		after_test >/dev/null || true
	done
	note "$seeds histories: $repaired repaired, with $checked files read back; $refusals refused"
	((checked > 0))
}

run_tests
