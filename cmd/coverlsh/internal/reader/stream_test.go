package reader

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
)

// A rowMaker is a text that is made as it is read.
type rowMaker struct {
	row       func(i int) string
	made, all int
	pending   bytes.Buffer
	atEnd     func()
}

func (r *rowMaker) Read(p []byte) (int, error) {
	for ; r.made < r.all && r.pending.Len() < len(p); r.made++ {
		r.pending.WriteString(r.row(r.made))
	}
	if r.pending.Len() == 0 && r.atEnd != nil {
		r.atEnd()
	}
	return r.pending.Read(p)
}

func codeOf(row int) uint64 { return uint64(row+1) * 0x9e3779b97f4a7c15 }

// Each text is several times as long as the part that is sampled, and is mostly a
// field that is not kept. One row in a thousand has no code.
func TestLargeTextsStream(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 200 MB")
	}
	const rows = 40_000
	filler := strings.Repeat("so, on ", 140)
	for _, c := range []struct{ name, start, row, end string }{
		{"CSV", "id,note,hash\n", "%d.jpg,\"%s\n\",%s\n", ""},
		{"JSON Lines", "", `{"id":"%d.jpg","note":"%s","hash":"%s"}` + "\n", ""},
		{"array", "[", `{"id":"%d.jpg","note":"%s","hash":"%s"},`, "]"},
		{"wrapper", `{"v":1,"items":[`, `{"id":"%d.jpg","note":"%s","hash":"%s"},`, `],"next":null}`},
		{"FPS", "#FPS1\n", "%[3]s\t%[1]d.jpg\t%[2]s\n", ""},
	} {
		var before, atEnd runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		body := &rowMaker{all: rows, atEnd: func() { runtime.GC(); runtime.ReadMemStats(&atEnd) }, row: func(i int) string {
			if i%1000 == 999 {
				return fmt.Sprintf(c.row, i, filler, "null")
			}
			return fmt.Sprintf(c.row, i, filler, fmt.Sprintf("%016x", codeOf(i)))
		}}
		f, err := Read("in", io.MultiReader(strings.NewReader(c.start), body, strings.NewReader(c.end)), Options{})
		if err != nil || f.Len() != rows-rows/1000 || f.Skipped != rows/1000 {
			t.Fatalf("%s: %v", c.name, err)
		}
		for i, code := range f.Codes {
			if row := i + i/999; code != codeOf(row) || string(f.IDs.Append(nil, i)) != fmt.Sprintf("%d.jpg", row) {
				t.Fatalf("%s: code %d is %x, with id %s", c.name, i, code, f.IDs.Append(nil, i))
			}
		}
		if held := int64(atEnd.HeapAlloc) - int64(before.HeapAlloc); held > int64(rows*len(filler)/2) {
			t.Errorf("%s: %d bytes are held at the end of the text", c.name, held)
		}
	}
}

// The layout is judged from the start of a text, but the spelling from all of it.
func TestLateEvidence(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 20 MB")
	}
	const rows = 100_000
	start := func(row string) string { return strings.Repeat(row+strings.Repeat(" ", 80)+"\n", rows) }
	f, err := read(start("a,1234567890123456")+"b,<A>\nb,<B>\n", Options{})
	if err != nil || f.Codes[0] != 0x1234567890123456 {
		t.Errorf("a late letter: %v", err)
	}
	if f, err = read(start(`{"id":1}`)+`{"id":2,"sig":"<A>"}`, Options{}); err != nil || summary(f) != expand("64|2=<A>") {
		t.Errorf("a late key: %v", err)
	}
}

func TestLateColumnsAreWarnedOf(t *testing.T) {
	const rows = 1<<16 + 1
	const bits = `"b0":1,"b1":0,"b2":0,"b3":0,"b4":0,"b5":0,"b6":0,"b7":1`
	for _, c := range []struct{ header, row, last, warning string }{
		{"file,ref,sig\n", "a,<A>,\n", "b,<A>,<B>\n", `("sig") is empty until line 65539`},
		{"id,hash\n", ",<A>\n", "7,<A>\n", "rows are numbered"},
		{"file,hash,note\n", "a,<A>,\n", "b,<A>,<B>\n", ""},
		{"", `{"ref":"<A>"}` + "\n", `{"ref":"<A>","phash":"<B>"}`, `("phash") is empty until line 65538`},
		{"", "{" + bits + "}\n", "{" + bits + `,"b8":1,"b9":0}`, `("b8") is empty`},
	} {
		f, err := read(c.header+strings.Repeat(c.row, rows)+c.last, Options{})
		if err != nil || f.Len() != rows+1 {
			t.Fatalf("%s: %v", c.last, err)
		}
		checkWarnings(t, c.last, f, c.warning)
	}
}

func TestSkipBadIsAdvisedOnlyIfMostRowsAreGood(t *testing.T) {
	for text, want := range map[string]bool{"<A>\nzz\n<B>\n": true, "hash\n<a>\n1.5E+16\n1.6E+16\n": false} {
		var located *Error
		if _, err := read(text, Options{}); !errors.As(err, &located) || located.Row != want {
			t.Errorf("%q: got %v, with Row %v", text, err, !want)
		}
	}
}
