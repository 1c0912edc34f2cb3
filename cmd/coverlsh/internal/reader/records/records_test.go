package records

import (
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// readers returns a new reader of each kind that streams.
func readers() map[string]func(*text.Window) iter.Seq[*Row] {
	all := map[string]func(*text.Window) iter.Seq[*Row]{"FPS": (&FPS{}).Rows}
	for _, sep := range []Separator{',', '\t', WholeLine, Spaces, FirstSpace, LastSpace, BeforeKeys} {
		all[fmt.Sprint("lines ", int(sep))] = sep.Rows
	}
	for _, a := range []Arrangement{InLines, InArray, InWrapper} {
		all[a.String()] = (&JSON{Arrangement: a, ListKey: []byte("a"), Other: func(Member) {}}).Rows
	}
	return all
}

// describe lists the rows of a text. Of an error it gives only the line, since
// the message may quote what follows.
func describe(name string, r io.Reader) (rows []string) {
	w := text.NewWindow(r, 0, 0)
	w.CutAtCommas = strings.HasPrefix(name, "JSON")
	if _, isWhole := r.(*strings.Reader); isWhole {
		w.Grow(1 << 30)
	}
	for row := range readers()[name](w) {
		rows = append(rows, fmt.Sprintf("%d %q %v", row.Line, row.Fields, row.Err != nil))
	}
	return rows
}

// FuzzWindows checks that it makes no difference where a window ends.
func FuzzWindows(f *testing.F) {
	f.Add("a,\"b\n\"\"c\",d\n\n# \"e\n[1, 2] k=v x\n\"f")
	f.Add(`{"a":[{"b":"x,\u00e9\ud83d\ude00","c":[1,{}]},[1,2], ],"z":[3,4]} // a, b` + "\n{\"a\" 1}\n[7,\n8],\n")
	f.Fuzz(func(t *testing.T, s string) {
		if strings.ContainsAny(s, "\x00\r") {
			t.Skip("what these do depends on all the text that has been read")
		}
		for name := range readers() {
			whole, cut := describe(name, strings.NewReader(s)), describe(name, iotest.OneByteReader(strings.NewReader(s)))
			if fmt.Sprint(whole) != fmt.Sprint(cut) {
				t.Errorf("%s:\nwhole %s\ncut   %s", name, whole, cut)
			}
		}
	})
}

// A program that writes one line and waits for the answer must get it.
func TestRowsComeWithoutWaiting(t *testing.T) {
	for name, rows := range readers() {
		if name == InArray.String() || name == InWrapper.String() {
			continue
		}
		w := text.NewWindow(io.MultiReader(strings.NewReader("\"ab\"\n"), iotest.ErrReader(io.ErrNoProgress)), 0, 0)
		found := false
		for range rows(w) {
			found = true
			break
		}
		if !found || w.Err != nil {
			t.Errorf("%s: found a row: %v; error: %v", name, found, w.Err)
		}
	}
}

// A record that repeats the text before a value skips its key, which must change nothing.
func TestRecordsThatShareLeads(t *testing.T) {
	lines := []string{
		`{"a":"1","b":2}`, `{"a":"3","b":4}`, `{"a":{"x":5},"b":6}`, `{"a": "7","b":[8]}`, `{"b":9,"a":"10"}`, `{"b":11,"a":"12","b":13}`,
		`{"b":14}`, `{"b":15,"a":` + "\n" + `16}`, `{"b":17,"a":` + "\n" + `{"x":18}}`, `{"b":19,"a":}`, `{"b":20,"a":21}`,
	}
	spell := func(content string) (rows []string) {
		j, w := &JSON{}, text.NewWindow(strings.NewReader(content), 0, 0)
		w.Grow(1 << 30)
		for r := range j.Rows(w) {
			var members []string
			for i, f := range r.Fields {
				if f.Text != nil {
					members = append(members, j.Keys()[i]+"="+string(f.Text))
				}
			}
			slices.Sort(members)
			rows = append(rows, fmt.Sprint(members, r.Err))
		}
		return rows
	}
	var alone []string
	for _, line := range lines {
		alone = append(alone, spell(line)...)
	}
	if together := spell(strings.Join(lines, "\n")); !slices.Equal(together, alone) || len(alone) != len(lines) {
		t.Errorf("got  %q\nwant %q", together, alone)
	}
}
