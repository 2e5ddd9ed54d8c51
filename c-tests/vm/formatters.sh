# shellcheck shell=bash
# For the suites that put other things than btrfs on zoned drives.
# shellcheck source=c-tests/vm/lab.sh
. c-tests/vm/lab.sh

# dmzadm looks the module up by name, and the guest's modules are not in the usual folder.
load_dm_zoned() {
	need_vm
	modprobe dm_zoned
	mkdir -p /run/modprobe.d
	echo "alias dm-zoned dm_zoned" >/run/modprobe.d/dm-zoned.conf
}
