package corpus

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		`{"id":1,"text":"a\n\ud83d\udc4d"}` + "\n{\"text\":null}", `[{"text":"a","m":{"b":[1]}}, {"text":"b\""}]`,
		"id,text\n1,\"a\n\"\"b\"\n2,c", "text\tid\r\"a\" b\t1\r\"c\t2\r", "text\n\"a\nb\n",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		strict, err := Read(t.Context(), "f", bytes.NewReader(data), Options{})
		if located := (*reader.Error)(nil); err != nil && !errors.As(err, &located) {
			t.Fatalf("%v is a %T", err, err)
		}
		texts, skipErr := Read(t.Context(), "f", bytes.NewReader(data), Options{SkipBad: true})
		if err == nil && !reflect.DeepEqual(texts, strict) || err != nil && skipErr == nil && texts.Skipped == 0 {
			t.Fatalf("got %v and %v, but %v and %v under SkipBad", strict, err, texts, skipErr)
		}
		if skipErr == nil {
			if ids := texts.IDs.Labels() + len(texts.IDs.Numbers); ids != len(texts.Signatures) && (ids != 0 || texts.Rows != len(texts.Signatures)) {
				t.Fatalf("%d ids for %d texts of %d rows", ids, len(texts.Signatures), texts.Rows)
			}
		}
	})
}

func FuzzScanner(f *testing.F) {
	for _, seed := range []string{`{"a":"\ud83d\udc4d\ud83d\u0041\/\\","b":[-0.5e+3,{"c":null}], "\n":true}`, `{"a":01}`, `{"a":1,}`, `{"a":"\u12g4"}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, record string) {
		var want map[string]json.RawMessage
		isValid := json.Unmarshal([]byte(record), &want) == nil && want != nil
		got := map[string]json.RawMessage{}
		err := new(scanner).members([]byte(record), func(name, value []byte) { got[string(name)] = value })
		mayBeLoose := strings.ContainsAny(record, "NI") || strings.ContainsFunc(record, func(r rune) bool { return r < ' ' })
		if isValid && err != nil && len(record) < maxDepth || !isValid && err == nil && !mayBeLoose {
			t.Fatalf("got %v, but encoding/json's verdict is %v", err, isValid)
		}
		if !isValid || err != nil || !utf8.ValidString(record) {
			return
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
		for _, value := range got {
			if value[0] != '"' {
				continue
			}
			var s string
			content, _ := text.ToUTF8(unquote(new([]byte), value))
			if json.Unmarshal(value, &s) != nil || s != string(content) {
				t.Fatalf("%s is read as %q", value, content)
			}
		}
	})
}

func FuzzSplitter(f *testing.F) {
	f.Add("a,\"b\n\"\"c\"\"\",\n\"\",d")
	f.Fuzz(func(t *testing.T, data string) {
		want, err := csv.NewReader(strings.NewReader(data)).Read()
		if err != nil || data[0] == '\n' || strings.Contains(data, "\r") || len(want) > maxColumns {
			return
		}
		s := splitter{separator: ',', eol: '\n'}
		n := s.split([]byte(data), true)
		isEqual := func(c cell, want string) bool {
			return c.quoted && string(c.value(new([]byte))) == want || !c.quoted && string(c.raw) == want
		}
		if s.err != nil || !slices.EqualFunc(s.cells, want, isEqual) {
			t.Fatalf("got %v and %v, want %q", s.cells, s.err, want)
		}
		for cut := 1; cut < min(len(data), 200); cut++ {
			if got := s.split([]byte(data[:cut]), false); got != 0 && got != n {
				t.Fatalf("the first %d bytes give a row of %d, want %d", cut, got, n)
			}
		}
	})
}
