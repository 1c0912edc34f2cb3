package hexfile

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// readAll returns the rows of a file of 16-bit codes as id=hex, and the number of bad ones.
func readAll(ctx context.Context, path string, size int64, skipBad bool) (rows string, bad int64, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", 0, err
	}
	pieces, err := Cut(ctx, File{Name: "f", Path: path, Size: info.Size()}, 16, size)
	for i := 0; i < len(pieces) && err == nil; i++ {
		err = pieces[i].Count(ctx)
	}
	slices.Reverse(pieces)
	Number(pieces)
	var list []string
	r := Reader{Bits: 16, SkipBad: skipBad, Row: func(code []uint64, id []byte) bool {
		if _, row, ok := RowOf(id); ok {
			id = fmt.Append(nil, row)
		}
		list = append(list, fmt.Sprintf("%s=%x", id, code[0]))
		return true
	}}
	for i := 0; i < len(pieces) && err == nil; i++ {
		_, err = r.Read(ctx, pieces[i])
	}
	return strings.Join(list, " "), r.Bad, err
}

func save(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, content, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func zip(text string) []byte {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return zipped.Bytes()
}

var cases = []struct{ text, rows, fault string }{
	{"", "", ""},
	{"00a1\n0X00B2\r\n\n# note\n  00c3  ", "0=a1 1=b2 2=c3", ""},
	{"\xef\xbb\xbfid,SimHash\na,00a1\n#b , 00b2\n", "a=a1 #b=b2", ""},
	{"\xef\xbb\xbf00a1\n00b2\n", "0=a1 1=b2", ""},
	{"a,b\t00a1\n\"c,\"\"d\",\"00b2\"\n", `a,b=a1 c,"d=b2`, ""},
	{"00g1\n00b2\n", "1=b2", "f:1: "},
	{"00a1\n\n0b2\n00c3\n", "0=a1 2=c3", "f:3: "},
	{"00a1\nb,00b2\nc,00c3\n", "b=b2 c=c3", "f:1: either every row"},
	{"a,00a1\nb,1,00b2\n\"c\",\"1\",00c3\n", "a=a1", "f:2: the row has more than two fields"},
	{"a,00a1\n,00b2\n", "a=a1", "f:2: the id is empty"},
	{"a,00a1\rb\t00b2\r", "", "f:1: a carriage return"},
	{"# made today\n\nhash\n00a1\n", "0=a1", ""},
	{"# a note\nid,hash\n# 1,00a1\n# 00b2\nc,00c3\n", "# 1=a1 c=c3", ""},
	{"\xef\xbb\xbfa,00a1\n\xef\xbb\xbfb,00b2\n", "a=a1 b=b2", ""},
	{"00a1\nhash\n00b2\n", "0=a1 2=b2", "f:2: "},
	{"a,00a1\nb,c,b2\n", "a=a1", "f:2: "},
	{"a;00a1\n", "", "a row is one line of hex"},
	{"00a1\r00b2\r", "", "f:1: a carriage return"},
}

func TestEveryCutGivesTheSameRows(t *testing.T) {
	for _, c := range cases {
		for _, path := range []string{save(t, []byte(c.text)), save(t, zip(c.text))} {
			for size := range int64(len(c.text) + 1) {
				rows, bad, err := readAll(t.Context(), path, size+1, true)
				if rows != c.rows || err != nil || (bad > 0) != (c.fault != "") {
					t.Fatalf("%q in pieces of %d: %q, %d bad, %v; want %q", c.text, size+1, rows, bad, err, c.rows)
				}
				if _, _, err = readAll(t.Context(), path, size+1, false); (err != nil) != (c.fault != "") || !strings.Contains(fmt.Sprint(err), c.fault) {
					t.Fatalf("%q in pieces of %d: error %v, want %q", c.text, size+1, err, c.fault)
				}
			}
		}
	}
}

func TestLongLineIsOneBadRow(t *testing.T) {
	path := save(t, []byte("a,00a1\n"+strings.Repeat("x", 3*longestLine)+",00b2\nc,00c3\n"))
	if rows, bad, err := readAll(t.Context(), path, longestLine/2, true); rows != "a=a1 c=c3" || bad != 1 || err != nil {
		t.Errorf("got %.40q, %d bad, %v", rows, bad, err)
	}
}

func TestSkipBadDoesNotHideABadFile(t *testing.T) {
	zipped := zip(strings.Repeat("00a1\n", 1000))
	for want, content := range map[string][]byte{
		"UTF-16":         []byte("\xff\xfe0\x000\x00a\x001\x00"),
		"unexpected EOF": zipped[:len(zipped)-9],
		"zstd":           []byte("\x28\xb5\x2f\xfd\x04\x58\x29\n00a1\n"),
		"bzip2":          []byte("BZh91AY&SY\n00a1\n"),
	} {
		if _, _, err := readAll(t.Context(), save(t, content), 100, true); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got the error %v, want %q", err, want)
		}
	}
}

// plainRow is a row that can be read in only one way.
var plainRow = regexp.MustCompile(`^([a-z]+)[,\t]([1-9a-f][0-9a-f]{3})\r?$`)

// FuzzRead wants the same answer from a file in pieces as from its gzipped whole, and no plain row lost.
func FuzzRead(f *testing.F) {
	for _, c := range cases {
		f.Add(c.text, uint8(2))
	}
	f.Add("a,10a1\nb\t10b2\r\nbad\nc,10c3", uint8(6))
	f.Add(string(zip("a,00a1\n")), uint8(0))
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		const mostPieces = 16
		plain, zipped, step := save(t, []byte(text)), save(t, zip(text)), int64(max(int(size), len(text)/mostPieces)+1)
		if strings.HasPrefix(text, "\x1f\x8b") {
			zipped = plain
		}
		for _, skipBad := range []bool{false, true} {
			rows, bad, err := readAll(t.Context(), plain, step, skipBad)
			want, wantBad, wantErr := readAll(t.Context(), zipped, 1<<40, skipBad)
			if rows != want || bad != wantBad || fmt.Sprint(err) != fmt.Sprint(wantErr) {
				t.Fatalf("in pieces: %q, %d bad, %v; whole: %q, %d bad, %v", rows, bad, err, want, wantBad, wantErr)
			}
			// In a file of row numbers, rows with ids are bad ones.
			if err != nil || zipped == plain || bad > 0 && rows != "" && rows[0] <= '9' {
				continue
			}
			for line := range strings.SplitSeq(text, "\n") {
				if m := plainRow.FindStringSubmatch(line); m != nil {
					var found bool
					if _, rows, found = strings.Cut(rows, m[1]+"="+m[2]); !found {
						t.Fatalf("%q is not in its place in %q", line, want)
					}
				}
			}
		}
	})
}
