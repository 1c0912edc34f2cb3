package main

import (
	"reflect"
	"testing"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
)

// Saved indexes hold these bytes, so every later release must read them.
const savedMetadata = "coverlsh ids\x00\x01\xa6\x01\x03" + "\x01a\x02\x00" + "\x01b\x02\x01\x01x\x02yz" + "\x01c\x01\x02\x07"

func TestMetadataFormat(t *testing.T) {
	var labels codefile.IDs
	labels.AddLabel([]byte("x"))
	labels.AddLabel([]byte("yz"))
	want := names{}.with("a", 2, codefile.IDs{}).
		with("b", 2, labels).
		with("c", 1, codefile.IDs{Numbers: []uint64{7}})
	if got := encodeMetadata(want, 166); string(got) != savedMetadata {
		t.Errorf("encoded as %q", got)
	}
	if got, bits, err := decodeMetadata([]byte(savedMetadata)); err != nil || bits != 166 || !reflect.DeepEqual(got, want) {
		t.Errorf("decoded as %v, %d, %v", got, bits, err)
	}
	for n := len(metadataMagic); n < len(savedMetadata); n++ {
		if _, _, err := decodeMetadata([]byte(savedMetadata[:n])); err == nil {
			t.Errorf("no error when cut to %d bytes", n)
		}
	}
	if _, _, err := decodeMetadata([]byte(metadataMagic + "\x02\x00\x00")); err == nil {
		t.Error("no error for a later version")
	}
}

func FuzzMetadata(f *testing.F) {
	f.Add([]byte(savedMetadata[len(metadataMagic):]))
	f.Fuzz(func(t *testing.T, rest []byte) {
		n, bits, err := decodeMetadata(append([]byte(metadataMagic), rest...))
		if err != nil {
			return
		}
		for id := range min(n.end(), 100) + 1 {
			n.append(nil, id)
		}
		if again, _, err := decodeMetadata(encodeMetadata(n, bits)); err != nil || !reflect.DeepEqual(again, n) {
			t.Errorf("%v became %v, %v", n, again, err)
		}
	})
}
