#!/bin/bash
# The Debian packages of the last commit: built from the tarball with the network off, and used in
# a fresh Debian root.
#
# Optimising would take most of the time, and `make check` tests the optimised code, so these
# packages are not optimised. To test real ones: make deb && DEBS=build/deb c-tests/packages/debian.sh
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh
. c-tests/installed.sh

PACKAGES=(btrfs-zoned libbtrfs-zoned1 libbtrfs-zoned-dev)
unset MAKEFLAGS CARGO_TARGET_DIR
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
root=$work/root
debs=${DEBS:-$work/debs}

need_debs() { compgen -G "$debs/*.deb" >/dev/null || skip "no packages were built"; }

# No crate can come from the network, nor from cargo's cache.
test_1_the_tarball_builds_packages_with_the_network_off() {
	[[ -z ${DEBS-} ]] || skip "DEBS names packages that are built already"
	need_git
	unshare --map-root-user --net true || skip "the network cannot be turned off here"
	git clone -q "file://$PWD" "$scratch/clone"
	make -s -C "$scratch/clone" dist
	tar -xf "$scratch"/clone/btrfs-zoned-*.tar.gz -C "$work"
	export CARGO_PROFILE_RELEASE_{OPT_LEVEL=0,LTO=off,CODEGEN_UNITS=16} DPKG_DEB_COMPRESSOR_LEVEL=1
	CARGO_HOME=$work/cargo unshare --map-root-user --net make -C "$work"/btrfs-zoned-* deb
	mv "$work"/btrfs-zoned-*/build/deb "$debs"
}

test_lintian_finds_no_error() {
	need_debs
	lintian --allow-root --fail-on error --tag-display-limit 3 "$debs"/*.changes >"$scratch/tags" || fail "$(<"$scratch/tags")"
	note "$(grep -c '^W:' "$scratch/tags") warnings"
}

test_debug_symbols_are_apart_and_name_no_path_of_the_build() {
	local package binary id symbols
	need_debs
	for package in "$debs"/*.deb; do dpkg -x "$package" "$scratch/all"; done
	for binary in "$scratch"/all/usr/{bin/btrfs-zoned,lib/*/libbtrfs-zoned.so.1}; do
		lacks_section .debug_info "$binary"
		id=$(readelf -n "$binary" | sed -n 's/ *Build ID: //p')
		symbols=$scratch/all/usr/lib/debug/.build-id/${id:0:2}/${id:2}.debug
		objcopy --decompress-debug-sections "$symbols" "$scratch/symbols"
		has "$(readelf --string-dump=.debug_str "$scratch/symbols" | grep -F src/lib.rs)" btrfs_zoned
		holds_no_build_path "$work" "$binary" "$scratch/symbols"
	done
	holds_no_build_path "$work" "$scratch"/all/usr/lib/*/*.a
}

inside() { env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C chroot "$root" "$@"; }

# From those of this machine's sources that are Debian's own. The packages are its only source later.
make_root() {
	local release sources
	release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
	# shellcheck disable=SC2016
	sources=$(apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' "Codename: $release" | sort -u)
	[[ -n $sources ]] || fail "apt knows no source for Debian $release; run apt-get update"
	mmdebstrap --quiet --variant=apt --dpkgopt=force-unsafe-io \
		--include=gcc,libc6-dev,make,pkgconf,cmake,man-db,bash-completion,systemd "$release" "$root" - <<<"$sources"
	install -D -t "$root/srv" "$debs"/*.deb scripts/need-packages c-tests/cmake/CMakeLists.txt
	(cd "$root/srv" && dpkg-scanpackages . >Packages)
	rm -f "$root"/etc/apt/sources.list.d/*
	echo 'deb [trusted=yes] file:/srv ./' >"$root/etc/apt/sources.list"
}

# Apart from the records that apt, dpkg and man keep of their own.
files_in_root() { (cd "$root" && find . -xdev | grep -vE '^\./(tmp|var/(log|cache|lib/apt))/|^\./var/lib/dpkg/[^/]*$' | sort); }

# hold_lock FILE SECONDS: as a running apt does.
hold_lock() {
	perl -MFcntl -e 'open(LOCK, ">>", $ARGV[0]) && fcntl(LOCK, F_SETLK, my $range = pack("s x62", F_WRLCK)) or die $!;
		sleep $ARGV[1]' "$root/$1" "$2" &
}

installs_though_apt_is_busy() {
	hold_lock var/lib/apt/lists/lock 3
	hold_lock var/lib/dpkg/lock-frontend 7
	sleep 1
	inside /srv/need-packages btrfs-zoned libbtrfs-zoned-dev 2>"$scratch/said" || fail "$(<"$scratch/said")"
	has "$(<"$scratch/said")" Waiting
	wait
}

the_tool_works() {
	inside btrfs-zoned image create --size 1G --zone-size 16M /tmp/drive.img
	has "$(inside btrfs-zoned report /tmp/drive.img)" /tmp/drive.img
	# shellcheck disable=SC2016
	same "$(inside bash -c '. /usr/share/bash-completion/bash_completion; _completion_loader btrfs-zoned
		[[ $(complete -p btrfs-zoned) =~ -F\ ([^ ]+) ]]; COMP_WORDS=(btrfs-zoned super rec) COMP_CWORD=2
		"${BASH_REMATCH[1]}" btrfs-zoned rec super; echo "${COMPREPLY[*]}"')" recover
	has "$(inside man btrfs-zoned)" "btrfs-zoned(8)"
	has "$(inside man btrfs-zoned-super-recover)" --write
	has "$(inside man 3 btrz_device_open)" BTRZ_OPEN_WRITE
	inside ls /usr/share/{doc/btrfs-zoned/docs/c-api.md,zsh/vendor-completions/_btrfs-zoned,fish/vendor_completions.d/btrfs-zoned.fish}
	same "$(inside systemctl is-enabled btrfs-zoned-enforce.timer)" disabled
	same "$(inside systemctl is-enabled btrfs-zoned-watch.service)" disabled
}

the_example_builds() {
	local example=/usr/share/doc/libbtrfs-zoned-dev/examples/minimal.c program
	inside sh -c "cc -o /tmp/minimal $example \$(pkg-config --cflags --libs btrfs-zoned)"
	inside cmake -S /srv -B /tmp/cmake -DEXAMPLE=$example
	inside cmake --build /tmp/cmake
	for program in /tmp/minimal /tmp/cmake/{shared,static,compat}; do
		same "$(inside "$program" "$program.img")" "generation 42"
	done
}

test_the_packages_work_in_a_fresh_root_and_purging_leaves_nothing() {
	need_debs
	((EUID == 0)) || skip "making a Debian root needs root"
	make_root
	succeeds_not inside sh -c 'command -v cargo || command -v rustc'
	files_in_root >"$scratch/before"
	installs_though_apt_is_busy
	the_tool_works
	the_example_builds
	inside systemctl enable btrfs-zoned-enforce.timer btrfs-zoned-watch.service
	inside apt-get purge -y -qq "${PACKAGES[@]}"
	files_in_root | diff "$scratch/before" -
}

run_tests
