package main

import (
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/beam/internal/naive"
)

// If each id can be read back from what is printed, then no two are printed alike.
func TestEscapedIDsReadBack(t *testing.T) {
	parts := []string{"", `\`, "r", "\r", "n", "\n", "t", "\t", "x1b", "\x1b", "\x00", "\x7f", "u202e", "\u202e", "\u2028",
		"\x85", "\u0085", "\xc2", "\xe9", "é", "\ufffd", "\xed\xb2\x80", "😀", `"`}
	for _, first := range parts {
		for _, second := range parts {
			for _, third := range parts {
				id := first + second + third
				printed := string(appendEscaped(nil, []byte(id)))
				read, err := strconv.Unquote(`"` + strings.ReplaceAll(printed, `"`, `\"`) + `"`)
				if err != nil || read != id || !utf8.ValidString(printed) || strings.ContainsAny(printed, "\t\n\r\x1b") {
					t.Fatalf("%q is printed as %q, which reads as %q, error %v", id, printed, read, err)
				}
			}
		}
	}
}

// checkIDsStayDifferent runs a job on ids, and on names of files without ids, that are easily confused.
func checkIDsStayDifferent(t *testing.T, runnerFlags string) {
	t.Helper()
	folder := t.TempDir()
	for name, content := range map[string]string{
		"a\r": "0000\n", `a\r`: "0000\n",
		"b\xe8": "00ff\n", "b\xe9": "00ff\n",
		"ids": "c\x1b,ff00\nc\\x1b,ff00\nd\xe8,ffff\nd\xe9,ffff\n\"e\t\",0ff0\ne\\t,0ff0\n",
	} {
		writeFile(t, folder, name, []byte(content))
	}
	expect(t, 0, "", folder, "pairs -bits 16 -r 0 -o out/p * "+runnerFlags)
	naive.Same(t, rowsIn(filepath.Join(folder, "out")), []string{
		`a\r:0` + "\t" + `a\\r:0` + "\t0\n",
		`b\xe8:0` + "\t" + `b\xe9:0` + "\t0\n",
		`c\x1b` + "\t" + `c\\x1b` + "\t0\n",
		`d\xe8` + "\t" + `d\xe9` + "\t0\n",
		`e\t` + "\t" + `e\\t` + "\t0\n",
	})
}

func TestIDsStayDifferent(t *testing.T) { checkIDsStayDifferent(t, "-runner prism") }
