package cosine_test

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

	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// sample is a committed file, which every release must open.
const sample = "testdata/version3.coverlsh"

const sampleDim = 21

// sampleVector returns a vector for each number, by arithmetic that cannot change.
func sampleVector(n uint64) []float32 {
	vector := make([]float32, sampleDim)
	for i := range vector {
		vector[i] = float32(int16(splitmix.Mix(n<<8|uint64(i)))>>(i/2)) / 1024
	}
	return vector
}

// sampleSet returns what the sample holds. Its last vectors are copies of its first.
func sampleSet() (*set, cosine.Options) {
	s := newSet(sampleDim, 0)
	for i := range uint64(270) {
		s.put(5000-7*i, sampleVector(i%260))
	}
	return s, cosine.Options{Dim: sampleDim, Threshold: -0.25, MaxMemory: 1 << 24, Metadata: []byte("version 3")}
}

func readSample(t testing.TB) []byte {
	data, err := os.ReadFile(sample)
	must(t, err)
	return data
}

func writeTemp(t testing.TB, dir string, data []byte) string {
	path := filepath.Join(dir, "index")
	must(t, os.RemoveAll(path)) // an earlier one may still be mapped
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

// sealHeader gives a changed header its checksum.
func sealHeader(data []byte) {
	if len(data) >= indexfile.HeadSize {
		const at = indexfile.HeadSize - 4
		binary.LittleEndian.PutUint32(data[at:], crc32.ChecksumIEEE(data[:at]))
	}
}

func TestSampleOpens(t *testing.T) {
	s, opts := sampleSet()
	var queries [][]float32
	for n := uint64(0); n < 300; n += 60 {
		queries = append(queries, sampleVector(n))
	}
	e := s.exam(queries...)
	backendtest.Each(t, func(t *testing.T) {
		for _, way := range []cosine.OpenOptions{{}, {SkipVerify: true}, {Copy: true}} {
			ix, err := cosine.OpenWith(sample, way)
			must(t, err)
			s.checkContents(t, ix)
			e.check(t, ix)
			if !reflect.DeepEqual(ix.Options(), opts) {
				t.Errorf("it has the options %+v", ix.Options())
			}
			ix.Discard()
		}
	})
	if head := readSample(t); !indexfile.IsCosine(head) || indexfile.IsTanimoto(head) || indexfile.Stale(head) {
		t.Error("its header is mistaken for another")
	}
}

func TestBoundsOfAnotherFormatAreRebuilt(t *testing.T) {
	const tableFormatAt = 20
	data := readSample(t)
	data[tableFormatAt] = 0xff
	sealHeader(data)
	s, _ := sampleSet()
	ix, err := cosine.Read(bytes.NewReader(data))
	must(t, err)
	defer ix.Discard()
	s.checkContents(t, ix)
	s.exam(sampleVector(3)).check(t, ix)
}

// A file from one back end serves all the others.
func TestRoundTrip(t *testing.T) {
	for _, n := range []int{0, 10, 1000} {
		s := newSet(67, n)
		e := s.exam(s.draw())
		path := filepath.Join(t.TempDir(), "index")
		built := s.build(t, cosine.Options{Metadata: make([]byte, n)})
		must(t, built.Save(path))
		backendtest.Each(t, func(t *testing.T) {
			ix, err := cosine.Open(path)
			must(t, err)
			defer ix.Discard()
			must(t, ix.Save(path)) // over the file that it has mapped
			s.checkContents(t, ix)
			e.check(t, ix)
			if ix.Memory() != built.Memory() {
				t.Errorf("it holds %d bytes, and held %d", ix.Memory(), built.Memory())
			}
		})
	}
}

// A tail borrows the axes of a mapped segment, and must not need them once a merge has unmapped it.
func TestAnOpenedIndexChanges(t *testing.T) {
	s, _ := sampleSet()
	ix, err := cosine.OpenWith(sample, cosine.OpenOptions{ShareMetadata: true})
	must(t, err)
	defer ix.Discard()
	for range 2 {
		s.change(t, ix, 100)
		s.exam(s.draw()).check(t, ix)
		must(t, ix.Compact(t.Context()))
	}
	if metadata := ix.Options().Metadata; string(metadata) != "version 3" {
		t.Errorf("its metadata is %q", metadata)
	}
}

// strain runs everything on an index that may be damaged. It may not crash or hang, and it
// returns the error of writing or merging the index.
func strain(t *testing.T, ix *cosine.Index) error {
	defer ix.Discard()
	query := slices.Repeat([]float32{1}, ix.Options().Dim)
	matches, err := ix.Within(nil, query, 0.3)
	must(t, err)
	lists, err := ix.NearestBatch(t.Context(), nil, slices.Repeat(query, 3), 3)
	must(t, err)
	for _, match := range append(matches, lists[2]...) {
		if !(match.Similarity >= -1 && match.Similarity <= 1) {
			t.Fatalf("got %+v", match)
		}
	}
	if _, err := ix.WriteTo(io.Discard); err != nil {
		return err
	}
	must(t, ix.Put(5000, query))
	return ix.Compact(t.Context())
}

func strainFile(t *testing.T, path string) error {
	ix, err := cosine.OpenWith(path, cosine.OpenOptions{SkipVerify: true, Workers: 1})
	if err != nil {
		return err
	}
	return strain(t, ix)
}

func TestUnverifiedDamageStaysInBoundsAndIsNeverSaved(t *testing.T) {
	data := readSample(t)
	dir := t.TempDir()
	step := 151
	if testing.Short() {
		step = 601
	}
	for at := 0; at < len(data); at += step {
		flipped := slices.Clone(data)
		flipped[at] ^= []byte{0xff, 0x01, 0x80}[at%3]
		if err := strainFile(t, writeTemp(t, dir, flipped)); !errors.Is(err, cosine.ErrDamaged) {
			t.Fatalf("a flip in byte %d gave %v", at, err)
		}
	}
}

// checkStoredError fails unless an error is nil, or one that stored bytes may cause.
func checkStoredError(t *testing.T, err error) {
	for _, kind := range []error{nil, cosine.ErrFormat, cosine.ErrVersion, cosine.ErrTruncated, cosine.ErrDamaged} {
		if errors.Is(err, kind) {
			return
		}
	}
	t.Errorf("an error of no kind: %v", err)
}

// FuzzOpen overwrites a part of the sample, and mends its checksums, so that the damage reaches merges too.
func FuzzOpen(f *testing.F) {
	data := readSample(f)
	for at := 0; at < len(data); at += max(at, 64) {
		f.Add(uint32(at), []byte{0xff, 0xff, 0xff, 0x7f})
		f.Add(uint32(len(data)-at), []byte{0, 0, 0x80, 0xff})
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, at uint32, patch []byte) {
		patched := slices.Clone(data)
		copy(patched[at%uint32(len(data)):], patch)
		sealHeader(patched)
		end := len(patched) - 4
		binary.LittleEndian.PutUint32(patched[end:], crc32.ChecksumIEEE(patched[indexfile.HeadSize:end]))
		checkStoredError(t, strainFile(t, writeTemp(t, dir, patched)))
	})
}
