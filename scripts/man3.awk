# Turns the header into section 3 man pages: an overview, and one page for each function.
#
#   awk -v folder=FOLDER -v version=VERSION -f scripts/man3.awk include/btrfs_zoned.h
#
# It relies on cbindgen's layout: a comment, then one declaration.

# Reading. Each item has a name, a kind, a comment and its code.

NR > 1 && !past_preamble {
	if ($0 == " */") past_preamble = 1
	else if (match($0, /^ \* [A-Z][a-z]+  +/)) conventions = conventions ".TP\n.B " $2 "\n" prose(substr($0, RLENGTH + 1))
	else if (conventions) conventions = conventions prose(substr($0, 3))
	else if (sub(/^ \* btrfs-zoned: /, "")) purpose = $0
	next
}
/^ *\/\*\*$/ { in_comment = 1; comment = ""; next }
in_comment {
	if (/^ *\*\/$/) in_comment = 0
	else { sub(/^ *\* ?/, ""); comment = comment $0 "\n" }
	next
}
open_struct {
	if ($0 == "};") { open_struct = ""; next }
	sub(/^ +/, "")
	fields[open_struct] = fields[open_struct] ".TP\n.B " escape($0) "\n" prose(comment)
	mentions[open_struct] = mentions[open_struct] " " $0 " " comment
	comment = ""
	next
}
/^#define BTRZ_[A-Z0-9_]+ / { add("constant", $2, $0); next }
/^struct btrz_[a-z0-9_]+( \{|;)$/ {
	name = $2
	sub(/;/, "", name)
	add("type", name, "struct " name)
	if (/\{/) open_struct = name
	next
}
/^[a-z].*btrz_[a-z0-9_]+\)?\(/ {
	declaration = $0
	while (declaration !~ /;$/ && (getline line) > 0) { sub(/^ +/, " ", line); declaration = declaration line }
	match(declaration, /btrz_[a-z0-9_]+\)?\(/)
	name = substr(declaration, RSTART, RLENGTH)
	gsub(/[()]/, "", name)
	add(declaration ~ /^typedef/ ? "type" : "function", name, declaration)
}

function add(its_kind, name, its_code) {
	items[++count] = name
	kind[name] = its_kind
	text[name] = comment
	code[name] = its_code
	mentions[name] = its_code " " comment
	comment = ""
}

# Writing roff.

function escape(words) {
	gsub(/\\/, "\\e", words)
	gsub(/-/, "\\-", words)
	gsub(/"/, "\\(dq", words)
	return words
}

function prose(words,    lines, n, i, line, result) {
	sub(/\n+$/, "", words)
	n = split(words, lines, "\n")
	for (i = 1; i <= n; i++) {
		line = escape(lines[i])
		sub(/^ +/, "", line)
		gsub(/(btrz|BTRZ)_[A-Za-z0-9_]*/, "\\fB&\\fP", line)
		while (sub(/`/, in_quote ? "\\fR" : "\\fI", line)) in_quote = !in_quote
		result = result (line == "" ? ".sp" : line ~ /^[.']/ ? "\\&" line : line) "\n"
	}
	return result
}

function first_sentence(name,    words) {
	words = text[name]
	gsub(/\n/, " ", words)
	gsub(/`/, "", words)
	sub(/\. .*/, "", words)
	return escape(words)
}

function prototype(declaration) {
	if (length(declaration) > 72) { sub(/\(/, "(\n    ", declaration); gsub(/, /, ",\n    ", declaration) }
	return declaration
}

function begin_page(name, summary) {
	page = folder "/" name ".3"
	printf ".TH %s 3 \"\" \"btrfs-zoned %s\" \"Library Functions\"\n.nh\n.ad l\n", name, version >page
	printf ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n.nf\n.B #include <btrfs_zoned.h>\n", name, summary >page
}

function section(title, body) { if (body != "") printf ".SH %s\n%s", title, body >page }

# Marks as `wanted` what the words name. BTRZ_KIND_* names each constant that starts so.
function want(words,    name, i) {
	while (match(words, /(btrz|BTRZ)_[A-Za-z0-9_]+\*?/)) {
		name = substr(words, RSTART, RLENGTH)
		words = substr(words, RSTART + RLENGTH)
		if (sub(/_\*$/, "_", name)) {
			for (i = 1; i <= count; i++) if (name ~ /^BTRZ/ && index(items[i], name) == 1) wanted[items[i]] = 1
		} else if ((name in kind) && !(name in wanted)) {
			wanted[name] = 1
			if (kind[name] == "type") want(mentions[name])
		}
	}
}

# The wanted items of one kind, each with its comment.
function describe(its_kind,    i, name, heading, result) {
	for (i = 1; i <= count; i++) {
		name = items[i]
		if (kind[name] != its_kind || !(name in wanted)) continue
		heading = code[name]
		sub(/^#define /, "", heading)
		result = result ".TP\n.B " escape(heading) "\n" prose(text[name])
		if (name in fields) result = result ".RS\n" fields[name] ".RE\n"
	}
	return result
}

function write_function(name,    description, errors, related, i) {
	split("", wanted)
	want(mentions[name])
	# A flag's comment names the calls that take it.
	for (i = 1; i <= count; i++)
		if (kind[items[i]] == "constant" && text[items[i]] ~ "^For [^:]*" name "[^a-z_]") wanted[items[i]] = 1
	for (i = 1; i <= count; i++)
		if (kind[items[i]] == "function" && (items[i] in wanted) && items[i] != name)
			related = related ".BR " items[i] " (3),\n"

	description = text[name]
	if (match(description, /Errors:[ \n]/)) {
		errors = substr(description, RSTART + RLENGTH)
		description = substr(description, 1, RSTART - 1)
		errors = prose("On failure it returns a negative errno, and btrz_last_error() names the cause:\n" errors)
	}
	begin_page(name, first_sentence(name))
	printf ".PP\n%s\n.fi\n", prototype(code[name]) >page
	section("DESCRIPTION", prose(description))
	section("ERRORS", errors)
	section("TYPES", describe("type"))
	section("CONSTANTS", describe("constant"))
	section("SEE ALSO", related ".BR libbtrfs\\-zoned (3)\n")
	close(page)
}

function write_overview(    i, functions) {
	for (i = 1; i <= count; i++) {
		wanted[items[i]] = 1
		if (kind[items[i]] == "function")
			functions = functions ".TP\n.BR " items[i] " (3)\n\\&" first_sentence(items[i]) ".\n"
	}
	sub(/\.$/, "", purpose)
	begin_page("libbtrfs-zoned", purpose)
	printf ".PP\n%s\n.fi\n", escape("cc program.c $(pkg-config --cflags --libs btrfs-zoned)") >page
	section("DESCRIPTION", "These rules hold for every function.\n" conventions)
	section("FUNCTIONS", functions)
	section("TYPES", describe("type"))
	section("CONSTANTS", describe("constant"))
	section("SEE ALSO", ".BR btrfs\\-zoned (8)\n.PP\n" \
		prose("The functions that have the names of btrfs-progs' own are described in `<btrfs_zoned_compat.h>`."))
	close(page)
}

END {
	for (item = 1; item <= count; item++) if (kind[items[item]] == "function") write_function(items[item])
	write_overview()
}
