package text

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// foreignFormats are likely to be tried but are not read. A command prints the
// file in a format that is; FILE stands for its path.
var foreignFormats = []struct {
	start         *regexp.Regexp
	what, command string
}{
	{starts(`SQLite format 3\x00`), "an SQLite database", `sqlite3 -csv -header FILE 'QUERY'`},
	{starts(`\x80[\x02-\x05]|\([dl]p[01]\n`), "a Python pickle, which is safe to load only if you trust its source",
		`python3 -c 'import json,pickle,sys; json.dump(pickle.load(open(sys.argv[1], "rb")), sys.stdout, default=lambda x: ` +
			`x.hex() if type(x) is bytes else x.reset_index().to_dict("records") if hasattr(x, "reset_index") else ` +
			`x.tolist() if hasattr(x, "tolist") else str(x))' FILE`},
	{starts(`\xfd7zXZ`), "compressed with xz", "xz -dc FILE"},
	{starts(`BZh[1-9]1AY`), "compressed with bzip2", "bzip2 -dc FILE"},
	{starts(`PK\x03\x04`), "a zip archive (.zip or .xlsx): unzip it, or save the sheet as CSV", ""},
	{starts(`(?s:.){256}\x00ustar`), "a tar archive: unpack it", ""},
	{starts(`\xd0\xcf\x11\xe0`), "an .xls workbook: save the sheet as CSV", ""},
	{starts(`\x89HDF`), "an HDF5 file: save the array as .npy", ""},
	// Only comments and statements may precede the line that tells.
	{starts(`(\s*(--.*|/\*.*|[A-Z]+\b.*;\r?)\n)*\s*(-- (PostgreSQL database|MySQL|MariaDB) dump|INSERT INTO .*VALUES|CREATE TABLE .*\()`),
		"an SQL dump: load it, and export the table as CSV", ""},
}

func starts(pattern string) *regexp.Regexp { return regexp.MustCompile(`\A(?:` + pattern + `)`) }

// SniffSize is how much of a file tells its format and encoding.
const SniffSize = 512

// RefuseForeign returns an error if head is the start of a format that is not
// read. The error may suggest to pipe the file at path, which may be empty, into a command.
func RefuseForeign(head []byte, path, into string) error {
	// Patterns match runes, so each byte becomes the rune of its value.
	var start strings.Builder
	for _, c := range head[:min(len(head), SniffSize)] {
		start.WriteRune(rune(c))
	}
	for _, format := range foreignFormats {
		if !format.start.MatchString(start.String()) {
			continue
		}
		if format.command == "" {
			return errors.New("this is " + format.what)
		}
		command := strings.NewReplacer("FILE", shellWord(cmp.Or(path, "FILE")), "QUERY", likelyQuery(head)).Replace(format.command)
		return fmt.Errorf("this is %s; pipe it in: %s | %s", format.what, command, into)
	}
	return nil
}

var (
	tablePattern = regexp.MustCompile(`\A\W?(\w+)[^(]*\(([^\x00]*)`)
	// These are the parts of a statement that are not a column's name or type.
	notColumns    = regexp.MustCompile(`(?is)\([^()]*\)|(\)|,\s*(primary|foreign|unique|check|constraint)\b).*`)
	columnPattern = regexp.MustCompile(`(?:^|,)\s*\W?(\w+)[^\w,]*(\w*)`)
)

// likelyQuery prints a table of an SQLite database, one with hashes if it can.
// The first page holds the statements that made them.
func likelyQuery(head []byte) string {
	table, columns := "TABLE", ""
	for _, statement := range strings.Split(string(head), "CREATE TABLE ")[1:] {
		m := tablePattern.FindStringSubmatch(statement)
		if m != nil && !strings.HasPrefix(m[1], "sqlite_") && !strings.Contains(strings.ToLower(columns), "hash") {
			table, columns = m[1], m[2]
		}
	}
	// CSV cannot hold the raw bytes of a blob.
	var names []string
	hasBlob := false
	for _, m := range columnPattern.FindAllStringSubmatch(notColumns.ReplaceAllString(columns, ""), -1) {
		name := "[" + m[1] + "]"
		if strings.EqualFold(m[2], "blob") {
			name, hasBlob = "hex("+name+") as "+name, true
		}
		names = append(names, name)
	}
	if !hasBlob {
		names = []string{"*"}
	}
	return "select " + strings.Join(names, ", ") + " from " + table
}

var plainWord = regexp.MustCompile(`^[\w./][\w./+-]*$`)

func shellWord(s string) string {
	if plainWord.MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'"'"'`) + "'"
}

var yamlPattern = regexp.MustCompile(`\A(\s*#.*\n)*\s*(%YAML|---\s*\n\s*(- |\S.*:\s)|- [\w"'-]+:\s|(\S.*: .*\n)*\S.*:\s*\n( +\S.*:\s| *- ))`)

// ErrYAML refuses a text that LooksLikeYAML.
var ErrYAML = errors.New("this is YAML, which is not read: save the codes as JSON or CSV")

// LooksLikeYAML reports whether a text starts as YAML does. The simplest YAML is
// also a list of labels and codes, so this only explains why a text is not that.
func LooksLikeYAML(head []byte) bool { return yamlPattern.Match(head) }
