#!/bin/bash
# Building from a clone of the last commit: for this machine, for another processor, and as a crate.
# Nothing here depends on optimisation, so it is left out.
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh
. c-tests/installed.sh

unset MAKEFLAGS CARGO_TARGET_DIR
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

clone() {
	need_git
	[[ -d $work/clone ]] || git clone -q "file://$PWD" "$work/clone"
}

# Debian's Rust has a standard library for other processors. With it for the native build as well,
# the cross build finds the tool that writes the man pages already built.
install_the_clone() {
	local rust
	clone
	rust=$(scripts/debian-rust 1.85 s390x)
	make -s -C "$work/clone" install PREFIX="$scratch/prefix" CARGO="$rust/cargo" CARGO_PROFILE=quick
	links_through_pkg_config "$scratch/prefix"
	holds_no_build_path "$work" "$scratch"/prefix/{bin/btrfs-zoned,lib/lib*}
	has "$(<"$scratch/prefix/share/man/man8/btrfs-zoned.8")" ".SH SYNOPSIS"
}

test_a_clone_installs() { install_the_clone; }

test_a_clone_installs_for_another_processor() {
	export CARGO_BUILD_TARGET=s390x-unknown-linux-gnu CC=s390x-linux-gnu-gcc RUNNER="qemu-s390x -L /usr/s390x-linux-gnu"
	install_the_clone
	same "$(readelf -h "$scratch"/prefix/{bin/btrfs-zoned,lib/lib*} | sed -n 's/ *Machine: *//p' | sort -u)" "IBM S/390"
}

test_the_crate_can_be_packaged() {
	local files
	clone
	cd "$work/clone" || exit
	cargo package --locked --package btrfs-zoned --config profile.dev.debug=false
	files=$(tar -tf target/package/btrfs-zoned-*.crate)
	has "$files" /include/btrfs_zoned.h
	[[ $files != */ffi-examples/btrfs-progs/* ]] || fail "the crate has the adapter, which is under the GPL"
}

run_tests
