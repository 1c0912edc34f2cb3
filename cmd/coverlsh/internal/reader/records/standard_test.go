package records

import (
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

func whole(s string) *text.Window { return (&text.Piece{Text: []byte(s), Final: true}).Window() }

// FuzzScanner checks the reading of an object against encoding/json.
func FuzzScanner(f *testing.F) {
	for _, seed := range []string{`{"a":"\ud83d\udc4d\ud83d\u0041\/\\","b":[-0.5e+3,{"c":null}], "\n":true}`, `{"a":[1,2.5e3]}`, `{"a":[1.,2]}`, `{"a":"\u12g4"}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, record string) {
		var want map[string]json.RawMessage
		if json.Unmarshal([]byte(record), &want) != nil || want == nil || !utf8.ValidString(record) || len(record) > maxProseDepth {
			return
		}
		got := map[string]value.Field{}
		for key, member := range Members(value.Field{Text: []byte(strings.TrimSpace(record)), Kind: value.Nested}) {
			name, _ := text.ToUTF8(key)
			got[string(name)] = member
		}
		for name, raw := range want {
			field, ok := got[name]
			content, _ := text.ToUTF8(field.Text)
			s := string(raw)
			if raw[0] == '"' || raw[0] == 'n' {
				s = ""
				ok = ok && json.Unmarshal(raw, &s) == nil
			}
			if !ok || s != string(content) || len(got) != len(want) {
				t.Fatalf("%s is read as %q, among %d members", raw, content, len(got))
			}
		}
	})
}

// FuzzSplitter checks the rows of texts against encoding/csv.
func FuzzSplitter(f *testing.F) {
	f.Add("a,\"b\n\"\"c\"\"\",\n\"\",d")
	f.Add("[1,2],#\n")
	f.Fuzz(func(t *testing.T, data string) {
		want, err := csv.NewReader(strings.NewReader(data)).Read()
		isBlank := len(text.Trim([]byte(strings.Join(want, "")))) == 0
		if err != nil || isBlank || strings.Contains(data, "\r") || len(want) > MaxColumns {
			return
		}
		isEqual := func(got value.Field, want string) bool {
			return string(got.Text) == want || string(got.Text) == string(text.Trim([]byte(want)))
		}
		for r := range (Delimited{Separator: ',', Width: len(want), Prose: true}).Rows(whole(data)) {
			if r.Err != nil || !slices.EqualFunc(r.Fields, want, isEqual) {
				t.Fatalf("got %q and %v, want %q", r.Fields, r.Err, want)
			}
			return
		}
		t.Fatalf("no row, want %q", want)
	})
}
