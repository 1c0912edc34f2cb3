package index_test

import (
	"bytes"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/indexfile"
)

func TestMetadataIsOnTopOfTheDefaultBudget(t *testing.T) {
	if testing.Short() {
		t.Skip("takes the addresses of a whole default budget")
	}
	s := mixed(64, 20000, 3)
	ix := s.build(t, index.Options{Radius: 3, Metadata: make([]byte, 256<<20), ShareMetadata: true})
	s.usesTables(t, ix, 3)
}

func TestMetadataIsCopiedUnlessShared(t *testing.T) {
	for _, shared := range []bool{false, true} {
		mine := []byte("mine")
		ix := mixed(64, 10, 3).build(t, index.Options{Metadata: mine, ShareMetadata: shared})
		first, second := ix.Options().Metadata, ix.Options().Metadata
		if string(first) != "mine" || (&first[0] == &mine[0]) != shared || (&first[0] == &second[0]) != shared {
			t.Errorf("shared %v: got %q at %p and %p, from %p", shared, first, first, second, mine)
		}
	}
}

// A merge lets go of the file's codes, and must not take the metadata with them.
func TestMetadataOutlastsTheFilesCodes(t *testing.T) {
	s, want := mixed(64, 100, 3), bytes.Repeat([]byte("several blocks "), 250_000)
	path := fileOf(t, t.TempDir(), bytesOf(t, s.build(t, index.Options{Metadata: want})))
	for _, shared := range []bool{false, true} {
		ix, err := index.OpenWith(path, index.OpenOptions{ShareMetadata: shared})
		must(t, err)
		before := ix.Options().Metadata
		ix.Delete(s.ids[0])
		must(t, ix.Compact(t.Context()))
		saved, err := index.Read(bytes.NewReader(bytesOf(t, ix)))
		must(t, err)
		if !bytes.Equal(before, want) || !bytes.Equal(saved.Options().Metadata, want) {
			t.Errorf("shared %v: the metadata has changed", shared)
		}
		must(t, ix.Close())
		if after := ix.Options().Metadata; shared && after != nil || !shared && !bytes.Equal(after, want) {
			t.Errorf("shared %v: %d bytes after Close", shared, len(after))
		}
	}
}

// Package indexfile reads the header by offsets of its own, which must be those that are written.
func TestTheCommandSeesAFilesSizes(t *testing.T) {
	const padding = 11*64 + 4 // of the sections, and one checksum
	data := bytesOf(t, mixed(64, 5000, 3).build(t, index.Options{Radius: 3, Metadata: make([]byte, 1234)}))
	body := int64(len(data) - indexfile.HeadSize)
	if all, metadata := indexfile.Sizes(data); all > body || all < body-padding || metadata != 1234 {
		t.Errorf("got %d and %d for a body of %d bytes", all, metadata, body)
	}
	data[70]++
	if all, metadata := indexfile.Sizes(data); all != 0 || metadata != 0 {
		t.Errorf("got %d and %d from a damaged header", all, metadata)
	}
}
