package minhash

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
)

func TestJSONRoundTrips(t *testing.T) {
	type record struct {
		Field, Zero  Signature
		Pointer, Nil *Signature
		Omitted      Signature `json:",omitzero"`
		List         []Signature
		Map          map[string]Signature
	}
	for _, method := range methods {
		h := must(NewHasher(Params{70, method, 9}))
		s, empty := h.Hashes(span(0, 9)), h.Hashes(nil)
		want := record{Field: s, Pointer: &s, List: []Signature{s, {}, empty}, Map: map[string]Signature{"a": s, "zero": {}}}
		got := record{Zero: s}
		if err := json.Unmarshal(must(json.Marshal(want)), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v and %v, want %v", got, err, want)
		}
	}
}

const storedJSON = `"TUgBAAQAAAAqAAAAAAAAAAocrUWnneIcBOmEPLX/pELwWzFG"`

func TestJSONNeverChanges(t *testing.T) {
	s := must(must(NewHasher(Params{Size: 4, Seed: 42})).Text("the quick brown fox", 2))
	if got := string(must(json.Marshal(s))); got != storedJSON {
		t.Errorf("got %s, want %s", got, storedJSON)
	}
	var got Signature
	if err := json.Unmarshal([]byte(storedJSON), &got); err != nil || !reflect.DeepEqual(got, s) {
		t.Errorf("got %v and %v, want %v", got, err, s)
	}
}

func TestJSONNamesTheFault(t *testing.T) {
	before := must(NewHasher(Params{Size: 3})).Hashes(span(0, 2))
	for _, c := range []struct {
		data, cause string
		want        error
	}{
		{`{}`, "make the signature again", ErrFormat},
		{"{\n }", "make the signature again", ErrFormat},
		{`[77, 72]`, "not a string", ErrFormat},
		{`"no base64"`, "base64", ErrFormat},
		{`"aGVsbG8="`, "starts with", ErrFormat},
		{`""`, "too few", ErrTruncated},
		{storedJSON[:33] + `"`, "calls for", ErrTruncated},
		{storedJSON[:29] + "AAAA" + storedJSON[33:], "checksum", ErrDamaged},
	} {
		s := before
		if err := json.Unmarshal([]byte(c.data), &s); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.cause) || !reflect.DeepEqual(s, before) {
			t.Errorf("%s gave %v, want %v and %q", c.data, err, c.want, c.cause)
		}
	}
}
