# shellcheck shell=bash
# What the tests of installing share. It is sourced after lib.sh, which sets `scratch`.
# shellcheck disable=SC2154

STRICT=(-Wall -Wextra -pedantic -Werror)

# links_and_runs FLAG...: the README's example. RUNNER starts what a cross CC has built.
links_and_runs() {
	"${CC:-cc}" "${STRICT[@]}" -o "$scratch/minimal" ffi-examples/minimal.c "$@"
	rm -f "$scratch/image"
	same "$(${RUNNER-} "$scratch/minimal" "$scratch/image")" "generation 42"
}

# links_through_pkg_config PREFIX: shared and static, and the tool is of the same version.
links_through_pkg_config() {
	local flags static
	local -x PKG_CONFIG_PATH=$1/lib/pkgconfig
	read -ra flags < <(pkg-config --cflags --libs btrfs-zoned)
	read -ra static < <(pkg-config --static --cflags --libs btrfs-zoned)
	links_and_runs "${flags[@]}" -Wl,-rpath,"$1/lib"
	has "$(readelf -d "$scratch/minimal")" "[libbtrfs-zoned.so.1]"
	links_and_runs -static "${static[@]}"
	has "$(${RUNNER-} "$1/bin/btrfs-zoned" --version)" "$(pkg-config --modversion btrfs-zoned-compat)"
}

# lacks_section NAME FILE...
lacks_section() {
	local sections
	sections=$(readelf -SW "${@:2}")
	[[ $sections != *" $1 "* ]] || fail "$1 is in one of: ${*:2}"
}

# holds_no_build_path SOURCE_FOLDER FILE...
holds_no_build_path() {
	local status=0
	grep -aoF -m 3 -e "$1" -e "${CARGO_HOME:-$HOME/.cargo}" -e "${RUSTUP_HOME:-$HOME/.rustup}" "${@:2}" || status=$?
	((status == 1)) || fail "a path of the build is left, or a file could not be read"
}

need_git() { [[ $(git rev-parse --show-toplevel 2>/dev/null) == "$(pwd -P)" ]] || skip "this is no git checkout"; }
