#!/bin/bash
# What the library weighs in a program, and how long `make demo` takes on a fresh clone.
# Run it in the top folder after `make build/stage/done`. With "sizes" or "demo" it does only that.
set -euo pipefail
stage=$PWD/build/stage
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

stripped_kb() {
	strip -o "$scratch/stripped" "$1"
	echo $(($(stat -c %s "$scratch/stripped") / 1000))
}

# gain PROGRAM CC_FLAG...: how much larger it is than one that only prints, linked with these flags.
gain() {
	printf '#include <stdio.h>\nint main(int argc, char **argv) { printf("%%d\\n", argc); }\n' |
		cc -O2 -x c -o "$scratch/bare" - "${@:2}"
	echo $(($(stripped_kb "$1") - $(stripped_kb "$scratch/bare")))
}

sizes() {
	local flags
	echo "the shared library, stripped: $(stripped_kb "$stage/lib/libbtrfs-zoned.so") KB (goal: 1600)"

	read -ra flags < <(PKG_CONFIG_PATH=$stage/lib/pkgconfig pkg-config --static --cflags --libs btrfs-zoned)
	cc -O2 -static -o "$scratch/minimal" ffi-examples/minimal.c "${flags[@]}"
	echo "minimal.c gains, static with pkg-config: $(gain "$scratch/minimal" -static) KB (goal: 800)"

	cmake -S c-tests/cmake -B "$scratch/cmake" -DCMAKE_PREFIX_PATH="$stage" >/dev/null
	cmake --build "$scratch/cmake" --target static >/dev/null
	echo "minimal.c gains, with CMake's static target: $(gain "$scratch/cmake/static") KB (goal: 800)"
}

# The crates are fetched first, so that the network is not timed.
demo() {
	git clone -q . "$scratch/clone"
	cd "$scratch/clone"
	unset MAKEFLAGS MAKELEVEL CARGO_TARGET_DIR "${!CARGO_PROFILE@}"
	cargo fetch -q --locked
	TIMEFORMAT='make demo on a fresh clone: %1R s, with %1U s user and %1S s system time (goal: 60)'
	time make demo >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2 && exit 1; }
}

case ${1-} in
sizes) sizes ;;
demo) demo ;;
*)
	sizes
	demo
	;;
esac
