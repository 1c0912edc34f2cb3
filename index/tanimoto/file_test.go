package tanimoto_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

// sample is a committed file, which every release must open.
const sample = "testdata/version2.coverlsh"

// sampleSet returns what it holds, by arithmetic that cannot change.
func sampleSet() (*set, tanimoto.Options) {
	s := newSet(20, 0, 0)
	for i := range uint64(40) {
		s.codes, s.ids = append(s.codes, (i/2*0x9e3779b97f4a7c15>>44)&^(1<<(i%20))), append(s.ids, 1000-7*i)
	}
	return s, tanimoto.Options{Bits: 20, Threshold: 0.7, MaxMemory: 1 << 20, Metadata: []byte("version 2")}
}

func readSample(t testing.TB) []byte {
	data, err := os.ReadFile(sample)
	must(t, err)
	return data
}

func bytesOf(t testing.TB, ix *tanimoto.Index) []byte {
	var file bytes.Buffer
	_, err := ix.WriteTo(&file)
	must(t, err)
	return file.Bytes()
}

func fileOf(t testing.TB, dir string, data []byte) string {
	path := filepath.Join(dir, "index")
	must(t, errors.Join(os.RemoveAll(path), os.WriteFile(path, data, 0o600)))
	return path
}

func TestSampleOpens(t *testing.T) {
	s, opts := sampleSet()
	backendtest.Each(t, func(t *testing.T) {
		for way := range 4 {
			ix, err := tanimoto.OpenWith(sample, tanimoto.OpenOptions{SkipVerify: way&1 != 0, Copy: way&2 != 0})
			must(t, err)
			s.checkContents(t, ix)
			s.check(t, ix, s.codes[:4])
			var again bytes.Buffer
			if _, err := ix.WriteTo(&again); err != nil || !bytes.Equal(again.Bytes(), readSample(t)) || !reflect.DeepEqual(ix.Options(), opts) {
				t.Errorf("it has the options %+v, and writing it gives %d bytes and %v", ix.Options(), again.Len(), err)
			}
			must(t, ix.Close())
		}
	})
}

func TestRoundTrip(t *testing.T) {
	for _, n := range []int{0, 1500} {
		s, path := newSet(166, n, 0.2), filepath.Join(t.TempDir(), "index")
		built := s.build(t, tanimoto.Options{Metadata: make([]byte, n)})
		must(t, built.Save(path))
		ix, err := tanimoto.Open(path)
		must(t, err)
		must(t, ix.Save(path)) // over the file that it has mapped
		if s.check(t, ix, s.draw(0.2)); ix.Memory() != built.Memory() {
			t.Errorf("it holds %d bytes, and held %d", ix.Memory(), built.Memory())
		}
		seen := 0
		for range ix.All() {
			if seen++; seen == 1 {
				must(t, ix.Close())
			}
		}
		if seen != n {
			t.Errorf("a loop under way at Close saw %d codes of %d", seen, n)
		}
	}
}

func TestMetadataIsCopiedUnlessShared(t *testing.T) {
	for _, shared := range []bool{false, true} {
		mine := []byte("mine")
		built := newSet(20, 5, 0.5).build(t, tanimoto.Options{Metadata: mine, ShareMetadata: shared})
		if mine[0] = 'w'; (string(built.Options().Metadata) == "wine") != shared {
			t.Errorf("shared %v: after a change of the caller's bytes it has %q", shared, built.Options().Metadata)
		}
		ix, err := tanimoto.OpenWith(sample, tanimoto.OpenOptions{ShareMetadata: shared})
		must(t, err)
		first, second := ix.Options().Metadata, ix.Options().Metadata
		if string(first) != "version 2" || (&first[0] == &second[0]) != shared {
			t.Errorf("shared %v: got %q at %p and %p", shared, first, first, second)
		}
		must(t, ix.Close())
		if after := ix.Options().Metadata; shared && after != nil || !shared && string(after) != "version 2" {
			t.Errorf("shared %v: %d bytes after Close", shared, len(after))
		}
	}
}

func TestEachIndexRefusesTheOthersFile(t *testing.T) {
	_, asHamming := index.Open(sample)
	_, asTanimoto := tanimoto.Open("../testdata/version2.coverlsh")
	if !errors.Is(asHamming, index.ErrFormat) || !errors.Is(asTanimoto, tanimoto.ErrFormat) {
		t.Errorf("got %v, and %v", asHamming, asTanimoto)
	}
}

// exercise runs everything on a file that may be damaged. It may not crash or hang, and it
// returns the error of opening the file or else of writing or merging it.
func exercise(t *testing.T, path string) error {
	ix, err := tanimoto.OpenWith(path, tanimoto.OpenOptions{SkipVerify: true})
	if err != nil {
		return err
	}
	defer ix.Close() //nolint:errcheck // it is open
	queries := 0
	for _, code := range ix.All() {
		matches, _ := ix.Within(nil, code, 0.3)
		matches, _ = ix.Nearest(matches, code, 3)
		if slices.ContainsFunc(matches, func(m tanimoto.Match) bool { return !(m.Similarity >= 0 && m.Similarity <= 1) }) {
			t.Fatalf("got %v", matches)
		}
		if queries++; queries == 4 {
			break
		}
	}
	if _, err := ix.WriteTo(io.Discard); err != nil {
		return err
	}
	must(t, ix.Put(1000, make([]uint64, (ix.Options().Bits+63)/64)))
	return ix.Compact(t.Context())
}

func TestDamageIsRefusedOrStaysInBounds(t *testing.T) {
	data, dir, step := readSample(t), t.TempDir(), 1
	if testing.Short() {
		step = 7
	}
	for at := 0; at < len(data); at += step {
		flipped := slices.Clone(data)
		flipped[at] ^= []byte{0xff, 0x01, 0x80}[at%3]
		_, cutErr := tanimoto.Read(bytes.NewReader(data[:at]))
		path := fileOf(t, dir, flipped)
		_, openErr := tanimoto.Open(path)
		if err := exercise(t, path); !errors.Is(cutErr, tanimoto.ErrTruncated) || !errors.Is(openErr, tanimoto.ErrDamaged) || !errors.Is(err, tanimoto.ErrDamaged) {
			t.Fatalf("at byte %d, a cut gave %v, and a flip %v, and unverified %v", at, cutErr, openErr, err)
		}
	}
}

func TestAMergeGivesDamageNoNewChecksums(t *testing.T) {
	data := readSample(t)
	data[len(data)/2] ^= 1 // in a plane
	ix, err := tanimoto.OpenWith(fileOf(t, t.TempDir(), data), tanimoto.OpenOptions{SkipVerify: true})
	must(t, err)
	must(t, ix.Add(1, []uint64{1}))
	if _, err := ix.WriteTo(io.Discard); !errors.Is(err, tanimoto.ErrDamaged) {
		t.Errorf("got %v", err)
	}
	must(t, ix.Close())
}

func FuzzOpen(f *testing.F) {
	f.Add(readSample(f))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) >= 192 { // a fuzzer would never find the header's checksum
			data = slices.Clone(data)
			binary.LittleEndian.PutUint32(data[188:], crc32.ChecksumIEEE(data[:188]))
		}
		kinds := []error{nil, tanimoto.ErrFormat, tanimoto.ErrVersion, tanimoto.ErrTruncated, tanimoto.ErrDamaged}
		if err := exercise(t, fileOf(t, dir, data)); !slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }) {
			t.Errorf("an error of no kind: %v", err)
		}
	})
}
