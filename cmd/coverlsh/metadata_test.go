package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// Saved indexes hold these bytes, so every later release must read them.
const (
	savedMetadata  = "coverlsh ids\x00\x01\xa6\x01\x03" + "\x01a\x02\x00" + "\x01b\x02\x01\x01x\x02yz" + "\x01c\x01\x02\x07"
	savedMetadata2 = "coverlsh ids\x00\x02\xa6\x01\x03" + "\x02a:\x00\x02\x00\x05" + "\x00\x01\x02\x01\x02\x03" + "\x00\x00\x01\x02\x07" +
		"\x01\x00\x00\x00\x03\x00\x00\x00xyz"
)

// spell returns the first names, with quotes round those that are text.
func spell(n names) string {
	var all []string
	for id := range min(n.end(), 100) + 1 {
		name, isText := n.append(nil, id)
		if isText {
			name = fmt.Appendf(nil, "%q", name)
		}
		all = append(all, string(name))
	}
	return strings.Join(all, " ")
}

func encode(t *testing.T, n names, bits int) []byte {
	b, err := encodeMetadata(n, bits)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestMetadataFormat(t *testing.T) {
	var labels reader.IDs
	labels.AddLabel([]byte("x"))
	labels.AddLabel([]byte("yz"))
	n := names{}.with(namesOf(2, reader.IDs{First: 5}), 0, "a:").with(namesOf(2, labels), 3, "").with(namesOf(1, reader.IDs{Numbers: []uint64{7}}), 5, "")
	if got := encode(t, n, 166); string(got) != savedMetadata2 {
		t.Errorf("encoded as %q", got)
	}
	for saved, want := range map[string]string{savedMetadata: `"a:0" "a:1" "b:x" "b:yz" "c:7" 5`, savedMetadata2: `"a:5" "a:6" 2 "x" "yz" 7 6`} {
		if got, bits, err := decodeMetadata([]byte(saved)); err != nil || bits != 166 || spell(got) != want {
			t.Errorf("decoded as %s, %d, %v", spell(got), bits, err)
		}
		for n := len(metadataMagic); n < len(saved); n++ {
			if _, _, err := decodeMetadata([]byte(saved[:n])); err == nil {
				t.Errorf("no error when cut to %d bytes", n)
			}
		}
	}
	if _, _, err := decodeMetadata([]byte(metadataMagic + "\x03\x00\x00")); err == nil {
		t.Error("no error for a later version")
	}
}

func TestManyLabelsSurvive(t *testing.T) {
	const count = 30_000
	var labels reader.IDs
	label := func(i int) string { return strings.Repeat("x", i%90) + fmt.Sprint(i) }
	for i := range count {
		labels.AddLabel([]byte(label(i)))
	}
	n, _, err := decodeMetadata(encode(t, namesOf(count, labels), 0))
	for i := range count {
		if got, _ := n.append(nil, uint64(i)); err != nil || string(got) != label(i) {
			t.Fatalf("label %d is %q, %v", i, got, err)
		}
	}
}

func FuzzMetadata(f *testing.F) {
	f.Add([]byte(savedMetadata[len(metadataMagic):]))
	f.Add([]byte(savedMetadata2[len(metadataMagic):]))
	f.Fuzz(func(t *testing.T, rest []byte) {
		n, bits, err := decodeMetadata(append([]byte(metadataMagic), rest...))
		if err != nil {
			return
		}
		want := spell(n)
		if again, _, err := decodeMetadata(encode(t, n, bits)); err != nil || spell(again) != want {
			t.Errorf("%s became %s, %v", want, spell(again), err)
		}
	})
}

// The sample is from: build -r 2 -o ids2.coverlsh one; add ids2.coverlsh rows gaps two, with the files of add_test.go.
func TestSampleOfIDsInVersion2(t *testing.T) {
	inFolder(t, map[string]string{"saved": readFile(t, filepath.Join("testdata", "ids2.coverlsh")), "query": days["query"]})
	got := execute(t, "", "search -k 9 -json saved query")
	var want strings.Builder
	for _, match := range []string{`"beach.jpg","distance":0`, `1,"distance":0`, `3,"distance":1`, `"cat.jpg","distance":1`, `0,"distance":40`} {
		want.WriteString(`{"query":0,"match":` + match + "}\n")
	}
	if got.code != 0 || got.stdout != want.String() {
		t.Errorf("got %+v", got)
	}
}
