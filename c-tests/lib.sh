# shellcheck shell=bash
# The harness of the shell tests. A test is a function test_*, and any failing command fails it.
# Scripts start in the top folder, source this, and end with run_tests. ONLY=regex picks tests.

PATH=$PWD/build/bin:$PWD/build/stage/bin:$PATH:/usr/sbin:/sbin
export LC_ALL=C

fail() {
	echo "$*" >&2
	exit 1
}

# Ends a test that cannot run here. It is not counted as passed.
skip() {
	echo "$*" >"$scratch/.why"
	exit 77
}

# A figure to show even if the test passes.
note() { echo "      $*" >>"$scratch/.notes"; }

same() { [[ $1 == "$2" ]] || fail "got: $1"$'\n'"not: $2"; }

has() { [[ $1 == *"$2"* ]] || fail "\"$2\" is not in: $1"; }

succeeds_not() { ! "$@" || fail "this should have failed: $*"; }

# refused CAUSE COMMAND...: it must fail, not by a signal, with CAUSE on stderr.
refused() {
	local status=0
	"${@:2}" >"$scratch/out" 2>"$scratch/err" || status=$?
	((status > 0 && status < 126)) || fail "status $status from: ${*:2}"
	has "$(<"$scratch/err")" "$1"
}

# Scripts that make devices replace this.
after_test() { :; }

run_tests() {
	local passed=0 failed=0 skipped=0 name status started
	for name in $(compgen -A function test_ | grep -E "${ONLY:-.}"); do
		scratch=$(mktemp -d)
		started=$SECONDS
		(
			set -eEuo pipefail
			shopt -s inherit_errexit
			trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
			"$name"
		) >"$scratch/.log" 2>&1
		status=$?
		after_test >>"$scratch/.log" 2>&1 || status=1
		case $status in
		0) passed=$((passed + 1)) && echo "ok    ${name#test_} ($((SECONDS - started)) s)" ;;
		77) skipped=$((skipped + 1)) && echo "skip  ${name#test_}: $(<"$scratch/.why")" ;;
		*) failed=$((failed + 1)) && echo "FAIL  ${name#test_}" && tail -n 40 "$scratch/.log" ;;
		esac
		[[ ! -f $scratch/.notes ]] || cat "$scratch/.notes"
		rm -rf --one-file-system "$scratch"
	done
	echo "$passed passed, $failed failed, $skipped skipped"
	((failed == 0 && passed > 0))
}
