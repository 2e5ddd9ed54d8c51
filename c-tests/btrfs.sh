# shellcheck shell=bash
# What stock btrfs-progs says of a filesystem.

# super_field DEVICE FIELD [MIRROR]
super_field() {
	btrfs inspect-internal dump-super -s "${3:-0}" "$1" | awk -v field="$2" '$1 == field {print $2}'
}

# The chunk tree, in the form of "test-helper dump".
stock_dump() {
	btrfs inspect-internal dump-tree -t chunk "$@" | awk '
		function end_line() { if (line) print line; line = "" }
		$1 == "item" { end_line() }
		$1 == "item" && $5 == "DEV_ITEM" { line = "device" }
		$1 == "item" && $5 == "CHUNK_ITEM" { line = "chunk " substr($6, 1, length($6) - 1) }
		$1 == "leaf" || $1 == "node" { end_line() }
		line ~ /^device/ && $1 != "item" { for (i = 2; i <= NF; i += 2) line = line " " $i }
		$1 == "length" {
			type = tolower($8)
			sub(/data\|metadata/, "mixed", type)
			line = line " " $2 " " type
		}
		$1 == "stripe" { line = line " " $4 ":" $6 }
		END { end_line() }'
}

check_clean() {
	local said
	said=$(btrfs check "$@" 2>&1) || fail "$said"
	has "$said" "no error found"
}
