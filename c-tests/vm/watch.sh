#!/bin/bash
# A watcher on zones, with the power cut, and under systemd.
# shellcheck source=c-tests/aged/watching.sh
. c-tests/aged/watching.sh

write_files() {
	local number
	for ((number = 0; number < $2; number++)); do head -c 4M /dev/zero >"$mnt/$1$number"; done
	sync
}

add_metadata_ssd() {
	disks+=("$(nullb zoned=0 size=98304)")
	btrfs device add -K "${disks[1]}" "$mnt"
	set_policy 1:role=data_only 2:role=metadata_only
}

# Under 7.3 the first data goes to the SSD, as the drive's only data group is kept for moved data.
test_data_that_was_written_first_goes_to_the_smr_drive() {
	disks=("$(nullb size=16384 zone_size=256)")
	format_disks '-dsingle -mdup'
	add_metadata_ssd
	cp "$scratch/seed" "$mnt/keep"
	sync
	remember
	start_watcher
	eventually holds_nothing_misplaced
	stop_watcher
	all_is_kept
}

test_data_leaves_the_ssd_for_zones_that_hold_less() {
	disks=("$(nullb size=16384 zone_size=256 zone_capacity=48)")
	format_disks '-dsingle -mdup'
	add_metadata_ssd
	write_files first 16
	has "$(holders data)" 2
	remember
	same "$(btrfs-zoned enforce --write --json "$mnt" | jq -c '[.stuck[] | select(.kind == "data")]')" '[]'
	same "$(holders data)" 1
	all_is_kept
}

test_an_ssd_beside_an_smr_drive() {
	# Debian's btrfs-progs can judge such a mix only with zones of 256 MiB. These hold little, as they are in memory.
	disks=("$(nullb size=65536 zone_size=256 zone_capacity=8)")
	format_disks '-dsingle -mdup'
	add_metadata_ssd
	cp "$scratch/seed" "$mnt/keep"
	sync
	remember
	# An empty group may hold the fsync log, and is left until it holds something else.
	misplaced='[.findings[] | select(.message | startswith("metadata") | not)]'
	start_watcher
	write_files first 24
	find "$mnt" -name 'first*[13579]' -delete
	write_files second 12
	eventually is_settled
	eventually holds_nothing_misplaced
	note "$(watched '"\(.born_right) born right, \(.strayed) strayed"')"
	stop_watcher
	same "$(events failed)" 0
	names_before=$(find "$mnt" | sort)
	all_is_kept
}

holds_nothing_misplaced() {
	[[ $(chunk_table | awk '$3 > 0 { print ($2 == "data"), $4 }' | sort -u | xargs) == '0 2 1 1' ]]
}

pull_plug() { for name in $plug_names; do dmsetup wipe_table --noudevsync --nolockfs "$name" >/dev/null; done; }

test_the_power_is_cut_at_its_steps() {
	local step kept_sum real fenced=0 stride=${STEP_STRIDE:-6}
	make_disks zoned=0 2048 4096
	real=("${disks[@]}")
	export plug_names="${disks[*]/#\/dev\//plug-}"
	for ((step = stride / 2 + 1; ; step += stride)); do
		plug_in
		disks=("${plugs[@]}")
		ssd_beside_a_disk
		sync
		kept_sum=$(cd "$mnt" && cksum keep1)
		STOP_WITH="bash -c '$(declare -f pull_plug); pull_plug'" watch_until_step $step || break
		disks=("${real[@]}")
		cut_power
		mount_btrfs "${disks[@]}"
		is_unfenced || fenced=$((fenced + 1))
		next_start_gives_the_sizes_back
		umount "$mnt"
		btrfs device scan --forget
	done
	note "$((step / stride)) cuts, $fenced with a fence up"
	((fenced > 0))
}

# A systemd of its own, as process 1 of a namespace, with our units and empty targets. It sees the test's mounts.
start_systemd() {
	local units=$scratch/units target
	mkdir "$units" "$units/btrfs-zoned-.service.d"
	cp build/stage/lib/systemd/system/* "$units"
	for target in sysinit basic local-fs timers multi-user shutdown; do printf '[Unit]\n' >"$units/$target.target"; done
	# The guest has the files of this machine, which may be those of a container.
	printf '[Unit]\nConditionVirtualization=\n[Service]\nStandardOutput=append:%s\n' "$scratch/log" >"$units/btrfs-zoned-.service.d/log.conf"
	mkdir "$units/btrfs-zoned-watch.service.d"
	printf '[Service]\nWatchdogSec=8s\nRestartSec=0\n' >"$units/btrfs-zoned-watch.service.d/quick.conf"
	mount --make-shared /run
	mountpoint -q /sys/fs/cgroup || mount -t cgroup2 none /sys/fs/cgroup
	SYSTEMD_UNIT_PATH=$units launch_watcher unshare --pid --kill-child --mount-proc --propagation unchanged \
		/lib/systemd/systemd --system --unit=basic.target --log-target=null --show-status=no
	eventually test -S /run/systemd/private
	init=$(xargs <"/proc/$watcher/task/$watcher/children")
	unset BTRFS_ZONED_RUN_DIR
}

inside() { nsenter --target "$init" --pid --mount --root --wd "$@"; }

property() { inside systemctl show --value --property "$2" "$1"; }

has_new_process() { [[ $(watched .pid) != @("$1"|null) ]]; }

test_under_systemd() {
	local init process service=btrfs-zoned-watch
	need_vm
	make_disks zoned=0 2048 4096
	start_systemd
	inside systemctl start $service
	# It takes up a filesystem that is mounted later, and a policy that is set later.
	ssd_beside_a_disk
	sizes_before="$((2 << 30)) $((4 << 30))"
	eventually is_settled
	is_fenced
	inside systemctl stop $service
	is_unfenced
	inside systemctl start $service
	eventually is_fenced
	process=$(watched .pid)
	inside systemctl restart $service
	eventually has_new_process "$process"
	eventually is_fenced
	for signal in KILL STOP; do
		: >"$scratch/log"
		process=$(watched .pid)
		inside systemctl kill --signal $signal $service
		eventually has_new_process "$process"
		has "$(<"$scratch/log")" "Device 2 has its 4 GiB back"
		eventually is_fenced
	done
	same "$(property $service NRestarts)" 2
	eventually umount "$mnt"
	eventually grep -q 'it was unmounted; device 2 stays at' "$scratch/log"
	mount_btrfs "${disks[@]}"
	eventually is_watched
	inside systemctl stop $service
	is_unfenced

	set_policy 1:role=metadata_only 2:role=data_only
	mkdir "$scratch/units/btrfs-zoned-enforce.timer.d"
	printf '[Timer]\nOnActiveSec=1ms\nAccuracySec=1ms\nRandomizedDelaySec=0\nPersistent=false\n' \
		>"$scratch/units/btrfs-zoned-enforce.timer.d/now.conf"
	inside systemctl daemon-reload
	inside systemctl start btrfs-zoned-enforce.timer
	eventually grep -q 'The policy is met' "$scratch/log"
	eventually test "$(property btrfs-zoned-enforce Result)" = success
	same "$(holders data) / $(holders 'metadata|system') / $(sum_files)" "2 / 1 / $files_before"
}

run_tests
