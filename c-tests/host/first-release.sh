#!/bin/bash
# The commands of release 1.0 keep their exit statuses and their JSON keys.
# To record the expected ones anew: RECORD=/path/to/1.0/btrfs-zoned c-tests/host/first-release.sh
# shellcheck source=c-tests/lib.sh
. c-tests/lib.sh

top=$PWD
expected=$top/tests/fixtures/v1/tool-answers

make_devices() {
	cd "$scratch"
	btrfs-zoned image create ring --size 64M --zone-size 4M
	test-helper append-blank ring 3
	cp ring torn
	printf X | dd of=torn bs=1 seek=9000 conv=notrunc status=none
	truncate -s 2G a b spoilt blank
	mkfs.btrfs -q -d raid1 -m raid1 a b
	mkfs.btrfs -q spoilt
	printf X | dd of=spoilt bs=1 seek=$((65536 + 1000)) conv=notrunc status=none
}

commands() {
	cat <<-'END'
		--help
		-h
		help
		--version
		-V
		frobnicate
		super
		super --help
		report -h
		report
		report a b
		report --frobnicate a
		report absent
		report ring
		report --json ring
		report a --js
		image create new --size 1G --zone-size 4M --zone-capacity 3M --conventional 2 --max-active 9 --block-size 4K
		image create new --size 1G --zone-size 4M
		image create other --size 1G
		image create other --size 0 --zone-size 4M
		image create other --size 1G --zone-size 5M
		image create other --size 1G --zone-size 4M --block-size 1K
		image create other --size 1G --zone-size 4M --conventional -1
		image create other --size=2G --size=1G --zone-size=4M
		super show ring
		super show --json ring
		super show --json a
		super show --json torn
		super show --json new
		super show --json blank
		super history --json --mirror 0 --limit 2 torn
		super history --json new
		super history --json --mirror 1 ring
		super history --mirror 3 ring
		super recover
		super recover --json a b
		super recover --json torn
		super recover --json spoilt
		super recover --write --json spoilt
		audit
		audit a b
		audit a a
		audit blank
		audit a spoilt
		audit a:ft=9 b
		audit --mode sideways a b
		audit --json a
		audit --json a:ft=1 b:ft=1
		audit --json --mode role --mode ft-group a:role=metadata_only b:role=never
		plan --alloc data:raid1:1
		plan --alloc data:raid7:1 1T
		plan --alloc data:single:x 1T
		plan --alloc data:single:16777217 1T
		plan --alloc data:single:1 1Q
		plan --alloc data:single:1 absent
		plan --alloc data:single:1 blank blank
		plan --alloc data:single:1 --zone-capacity 1M 1T
		plan --alloc data:single:1 --zone-size 4M a b
		plan --alloc data:single:1 1T:mode=linear 1T:mode=round-robin
		plan --json --alloc data:raid1:1 1T
		plan --json --alloc data:single:0 1T
		plan --json --alloc metadata:raid1:1 system:dup:1 data:raid1:ALL a b blank 4G
		plan --json --alloc data:raid1:2 --zone-size 4M --zone-capacity 3M --raid-stripe-tree 1G new
		plan --json --mode ft-group --share-domains --alloc data:raid1:2 1T:ft=1 1T:ft=1,prio=3
	END
}

# answers TOOL: a line with each command's status, and one with the type of each of its keys.
answers() {
	local words status
	while read -ra words; do
		status=0
		"$1" "${words[@]}" >out 2>err || status=$?
		echo "${words[*]} => $status"
		[[ ${words[*]} != *--js* ]] || jq -r --arg command "${words[*]}" '
			[paths as $path | ($path | map(strings) | join(".")) + ":" + (getpath($path) | type)]
			| unique[] | "\($command) => \(.)"' out
	done < <(commands)
}

# The fixture has one line for each command, with all its answers.
folded() { awk -F ' => ' '$1 != last { printf "%s%s =>", (NR > 1 ? "\n" : ""), $1; last = $1 } { printf " %s", $2 } END { print "" }'; }
unfolded() { awk -F ' => ' '{ count = split($2, parts, " "); for (i = 1; i <= count; i++) print $1 " => " parts[i] }'; }

test_every_status_and_key_of_the_first_release_is_still_there() {
	make_devices
	if [[ -n ${RECORD:-} ]]; then
		answers "$RECORD" | folded >"$expected"
		skip "recorded $expected"
	fi
	answers btrfs-zoned | sort >now
	same "$(wc -l <"$expected")" "$(commands | wc -l)"
	same "$(unfolded <"$expected" | sort | comm -23 - now)" ""
}

# Every key is a literal in the tool's source, so this covers commands that need a kernel too.
test_every_json_key_is_documented() {
	local keys documented
	keys=$(grep -rhoE '"[a-z_0-9]+": |\["[a-z_0-9]+"\] = ' tool/src | tr -dc 'a-z_0-9\n' | sort -u)
	# shellcheck disable=SC2016 # These backticks are Markdown's.
	documented=$(grep -oE '`[^`]+`' docs/json.md | tr -c 'a-z_0-9' '\n' | sort -u)
	has "$keys" zone_runs
	same "$(comm -23 <(echo "$keys") <(echo "$documented"))" ""
}

run_tests
