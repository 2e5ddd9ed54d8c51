# shellcheck shell=bash
# The harness of the shell tests. A test is a function test_*, and any failing command fails it.
# Scripts start in the top folder, source this, and end with run_tests. ONLY=regex picks tests.

PATH=$PWD/build/bin:$PWD/build/stage/bin:$PATH:/usr/sbin:/sbin
export LC_ALL=C
# Copies of policy records stay out of /var/lib, and watchers' files out of /run. Each test gets a folder; outside one, none can be made.
export BTRFS_ZONED_STATE_DIR=/dev/null/none BTRFS_ZONED_RUN_DIR=/dev/null/none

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

# expect_crash WORDS: from here on, the test passes only if the kernel dies with WORDS on its console.
expect_crash() {
	[[ -n ${TEST_RECORDS:-} ]] || skip "only the test VM may be crashed"
	echo "$1" >"$TEST_RECORDS/$name.expected"
}

# Runs the test $name, and sets $outcome.
run_test() {
	local status started=$SECONDS
	scratch=$(mktemp -d)
	BTRFS_ZONED_STATE_DIR=$scratch/.state BTRFS_ZONED_RUN_DIR=$scratch/.run
	echo "$name" >"$records/running"
	(
		set -eEuo pipefail
		shopt -s inherit_errexit
		trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
		"$name"
		[[ ! -f $records/$name.expected ]] || fail "the kernel did not crash"
	) >"$scratch/.log" 2>&1
	status=$?
	after_test >>"$scratch/.log" 2>&1 || status=1
	rm "$records/running"
	case $status in
	0) outcome=passed && echo "ok    ${name#test_} ($((SECONDS - started)) s)" ;;
	77) outcome=skipped && echo "skip  ${name#test_}: $(<"$scratch/.why")" ;;
	*) outcome=failed && echo "FAIL  ${name#test_}" && tail -n 40 "$scratch/.log" ;;
	esac
	[[ ! -f $scratch/.notes ]] || cat "$scratch/.notes"
	rm -rf --one-file-system "$scratch"
}

# Sets $outcome for the test $name, in which the guest before this one died.
judge_crash() {
	if [[ -f $records/$name.expected ]] && grep -qaFf "$records/$name.expected" "$records/$name.crash"; then
		outcome=passed && echo "ok    ${name#test_} (the kernel crashed, as it is known to)"
	else
		outcome=failed && echo "FAIL  ${name#test_}: the kernel crashed or hung" && cat "$records/$name.crash"
	fi
}

# The records outlive a guest, so that the next one goes on after the test that ended it.
run_tests() {
	local name outcome records=${TEST_RECORDS:-$(mktemp -d)}
	local -A tests_that=([passed]=0 [failed]=0 [skipped]=0)
	for name in $(compgen -A function test_ | grep -E "${ONLY:-.}"); do
		if [[ -f $records/$name.outcome ]]; then
			outcome=$(<"$records/$name.outcome")
		elif [[ -f $records/$name.crash ]]; then
			judge_crash
		else
			run_test
		fi
		echo "$outcome" >"$records/$name.outcome"
		tests_that[$outcome]=$((tests_that[$outcome] + 1))
	done
	[[ -n ${TEST_RECORDS:-} ]] || rm -r "$records"
	echo "${tests_that[passed]} passed, ${tests_that[failed]} failed, ${tests_that[skipped]} skipped"
	((tests_that[failed] == 0 && tests_that[passed] > 0))
}
