package index_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func open(t testing.TB, path string, opts index.OpenOptions) *index.Index {
	t.Helper()
	ix, err := index.OpenWith(path, opts)
	must(t, err)
	closeLater(t, ix)
	return ix
}

func bytesOf(t testing.TB, ix *index.Index) []byte {
	t.Helper()
	var b bytes.Buffer
	if n, err := ix.WriteTo(&b); err != nil || n != int64(b.Len()) {
		t.Fatalf("WriteTo reports %d bytes of %d, and %v", n, b.Len(), err)
	}
	return b.Bytes()
}

func fileOf(t testing.TB, dir string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, "index")
	must(t, errors.Join(os.RemoveAll(path), os.WriteFile(path, data, 0o600)))
	return path
}

// The committed files, which every release must open. All hold the same codes. The first has
// tables of format 1, and the others of format 2. The last is of version 2, and has bit planes.
const (
	firstRelease = "testdata/version1.coverlsh"
	narrowSample = "testdata/tables2-narrow.coverlsh"
	wideSample   = "testdata/tables2-wide.coverlsh"
	planesSample = "testdata/version2.coverlsh"
)

// sampleSet returns what those files hold, by arithmetic that cannot change.
func sampleSet() (*set, index.Options) {
	s := newSet(70, 1)
	for i := range uint64(40) {
		base := (i/4 + 1) * 0x9e3779b97f4a7c15
		s.add([]uint64{base ^ []uint64{0, 0, 1 << i, 0x100010001 << (i / 2)}[i%4], base >> 58})
	}
	return s, index.Options{Bits: 70, Radius: 3, MaxMemory: 1 << 20, Seed: 7, Metadata: []byte("version 1")}
}

func readSample(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

// everyWay returns a file opened under each combination of options, and read as a stream.
func everyWay(t *testing.T, path string) (all []*index.Index) {
	for way := range 8 {
		all = append(all, open(t, path, index.OpenOptions{SkipVerify: way&1 != 0, Copy: way&2 != 0, Workers: way >> 2}))
	}
	read, err := index.Read(bytes.NewReader(readSample(t, path)))
	must(t, err)
	return append(all, read)
}

func TestSamplesOpen(t *testing.T) {
	s, opts := sampleSet()
	backendtest.Each(t, func(t *testing.T) {
		for _, path := range []string{firstRelease, narrowSample, wideSample, planesSample} {
			opts.Nearest = map[string]int{planesSample: 2}[path]
			for _, ix := range everyWay(t, path) {
				if opts.Workers = ix.Options().Workers; !reflect.DeepEqual(ix.Options(), opts) {
					t.Errorf("%s: got %+v, want %+v", path, ix.Options(), opts)
				}
				s.checkContents(t, ix)
				for radius := range 5 {
					s.check(t, ix, radius, 4)
				}
				if path == firstRelease {
					continue
				}
				if s.usesTables(t, ix, 3); !bytes.Equal(bytesOf(t, ix), readSample(t, path)) {
					t.Errorf("%s: writing it again gives other bytes", path)
				}
			}
		}
	})
}

// A budget that the codes alone pass must not keep an old file from opening.
func TestUpgradeKeepsEverything(t *testing.T) {
	s, opts := sampleSet()
	for _, budget := range []int64{0, 1, 1 << 30} {
		path := fileOf(t, t.TempDir(), readSample(t, firstRelease))
		must(t, open(t, path, index.OpenOptions{MaxMemory: budget}).Save(path))
		if format := readSample(t, path)[20]; format != readSample(t, narrowSample)[20] {
			t.Errorf("the saved file has tables of format %d", format)
		}
		ix, want := open(t, path, index.OpenOptions{}), opts
		if want.MaxMemory = cmp.Or(budget, opts.MaxMemory); !reflect.DeepEqual(ix.Options(), want) {
			t.Errorf("got %+v, want %+v", ix.Options(), want)
		}
		s.checkContents(t, ix)
		s.check(t, ix, 3, 10)
	}
}

func TestDamagedOldFileIsNeverRebuilt(t *testing.T) {
	data := readSample(t, firstRelease)
	data[192] ^= 1 // a code
	for _, opts := range []index.OpenOptions{{}, {SkipVerify: true}, {SkipVerify: true, Copy: true}} {
		if _, err := index.OpenWith(fileOf(t, t.TempDir(), data), opts); !errors.Is(err, index.ErrDamaged) {
			t.Errorf("%+v: got %v", opts, err)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	for _, s := range []*set{mixed(64, 0, 3), mixed(1, 1, 0), mixed(64, 1, 3), mixed(166, 5000, 3), mixed(64, scaled(50000), 3)} {
		path := filepath.Join(t.TempDir(), "index")
		if s.len() == scaled(50000) { // consecutive ids are not stored
			for row := range s.ids {
				s.ids[row] = 1<<63 + uint64(row)
			}
		}
		built := s.build(t, index.Options{Radius: 3, Seed: 5, Metadata: []byte("mine")})
		must(t, built.Save(path))
		stream := bytes.NewReader(append(bytesOf(t, built), "more"...))
		read, err := index.Read(iotest.HalfReader(stream))
		if err != nil || stream.Len() != len("more") {
			t.Fatalf("Read gave %v, and left %d bytes", err, stream.Len())
		}
		for _, ix := range []*index.Index{read, open(t, path, index.OpenOptions{}), open(t, path, index.OpenOptions{SkipVerify: true}), open(t, path, index.OpenOptions{Copy: true})} {
			if !reflect.DeepEqual(ix.Options(), built.Options()) || !reflect.DeepEqual(ix.Plan(), built.Plan()) {
				t.Errorf("got %+v and %v, want %+v and %v", ix.Options(), ix.Plan(), built.Options(), built.Plan())
			}
			must(t, ix.Save(path))
			s.check(t, ix, 3, scaled(5))
		}
	}
}

// stride is the step from one damaged byte to the next.
func stride() int {
	if testing.Short() {
		return 37
	}
	return 1
}

func TestEveryTruncationAndFlipIsRefused(t *testing.T) {
	data, dir := readSample(t, narrowSample), t.TempDir()
	refused := func(what string, at int, data []byte, want error) {
		t.Helper()
		_, err := index.Read(bytes.NewReader(data))
		if _, openErr := index.Open(fileOf(t, dir, data)); !errors.Is(openErr, want) {
			err = openErr
		}
		if !errors.Is(err, want) {
			t.Fatalf("%s at byte %d: got %v, want %v", what, at, err, want)
		}
	}
	for at := 0; at < len(data); at += stride() {
		refused("a cut", at, data[:at], index.ErrTruncated)
		flipped := slices.Clone(data)
		flipped[at] ^= 1 << (at % 8)
		refused("a flip", at, flipped, index.ErrDamaged)
	}
	refused("a foreign file", 0, []byte("00376ac88939b1b6\n003b6ac4951be972\n"), index.ErrFormat)
	refused("a short foreign file", 0, []byte("PK"), index.ErrFormat)
	refused("a newer file", 0, withHeader(data, func(h []byte) { h[8] = 4 })[:20], index.ErrVersion)
	if _, err := index.Open(fileOf(t, dir, append(data, 0))); !errors.Is(err, index.ErrDamaged) {
		t.Errorf("a byte past the end gave %v", err)
	}
	if _, err := index.Open(filepath.Join(dir, "absent")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	if _, err := index.Read(io.MultiReader(bytes.NewReader(data[:300]), iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a failing reader gave %v", err)
	}
}

func TestOpenWithALargerBudget(t *testing.T) {
	const tight, roomy = 400_000, 1 << 30
	s := mixed(64, 20000, 3)
	path := fileOf(t, t.TempDir(), bytesOf(t, s.build(t, index.Options{Radius: 3, MaxMemory: tight})))
	for _, budget := range []int64{0, roomy} {
		ix := open(t, path, index.OpenOptions{MaxMemory: budget})
		ix.Delete(s.ids[0])
		must(t, ix.Compact(t.Context()))
		if got, memory := ix.Options().MaxMemory, ix.Plan().Memory; got != max(budget, tight) || (memory > tight) != (budget > 0) {
			t.Errorf("opened with %d, the budget is %d and the index takes %d", budget, got, memory)
		}
	}
	if _, err := index.OpenWith(path, index.OpenOptions{MaxMemory: -1}); !errors.Is(err, index.ErrOptions) {
		t.Errorf("a negative budget gives %v", err)
	}
}

func TestEveryBlockIsVerified(t *testing.T) {
	const block = 1 << 20
	data := bytesOf(t, mixed(64, 1, 0).build(t, index.Options{Metadata: make([]byte, 2*block+1000)}))
	for _, at := range []int{192 + block - 1, 192 + block, 192 + 2*block, len(data) - 1} {
		data[at] ^= 1
		if _, err := index.Read(bytes.NewReader(data)); !errors.Is(err, index.ErrDamaged) {
			t.Errorf("a flip at byte %d gave %v", at, err)
		}
		data[at] ^= 1
	}
}

// withHeader returns a copy of a file whose header is edited, with valid checksums.
func withHeader(data []byte, edit func(header []byte)) []byte {
	data = slices.Clone(data)
	edit(data[:192])
	binary.LittleEndian.PutUint32(data[12:], crc32.ChecksumIEEE(data[:12]))
	binary.LittleEndian.PutUint32(data[188:], crc32.ChecksumIEEE(data[:188]))
	return data
}

func TestHugeClaimsAllocateLittle(t *testing.T) {
	put := binary.LittleEndian.PutUint64
	for i, c := range []struct {
		edit func(h []byte)
		want error
	}{
		{func(h []byte) { put(h[32:], 1<<30); put(h[64:], 16<<30); put(h[72:], 8<<30) }, index.ErrTruncated},
		{func(h []byte) { put(h[128:], binary.LittleEndian.Uint64(h[128:])+1<<32) }, index.ErrTruncated},
		{func(h []byte) { put(h[128:], 1<<48) }, index.ErrTruncated},
		{func(h []byte) { put(h[128:], 1<<64-64) }, index.ErrDamaged},
		{func(h []byte) { put(h[32:], 1<<32+40) }, index.ErrDamaged},
		{func(h []byte) { put(h[32:], 1<<61+40) }, index.ErrDamaged},
	} {
		data := withHeader(readSample(t, narrowSample), c.edit)
		path := fileOf(t, t.TempDir(), data)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, readErr := index.Read(bytes.NewReader(data))
		_, openErr := index.OpenWith(path, index.OpenOptions{Copy: true})
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(readErr, c.want) || !errors.Is(openErr, c.want) || allocated > 1<<20 {
			t.Errorf("case %d: got %v and %v after %d bytes, want %v", i, readErr, openErr, allocated, c.want)
		}
	}
}

func TestTablesOfAnotherFormatAreRebuilt(t *testing.T) {
	s := mixed(64, 20000, 3)
	data := withHeader(bytesOf(t, s.build(t, index.Options{Radius: 3})), func(h []byte) { h[20] = 99 })
	body, checksums := data[192:len(data)-4*(len(data)>>20+1)], data[len(data)-4*(len(data)>>20+1):][:0]
	clear(body[16*s.len():]) // all but codes and ids
	for block := range slices.Chunk(body, 1<<20) {
		checksums = binary.LittleEndian.AppendUint32(checksums, crc32.ChecksumIEEE(block))
	}
	for _, ix := range everyWay(t, fileOf(t, t.TempDir(), data)) {
		s.usesTables(t, ix, 3)
		s.check(t, ix, 3, 2)
	}
}

func TestSpareHeaderBytesAreIgnored(t *testing.T) {
	s, _ := sampleSet()
	data := withHeader(readSample(t, narrowSample), func(h []byte) { copy(h[136:188], bytes.Repeat([]byte{0xff}, 52)) })
	s.checkContents(t, open(t, fileOf(t, t.TempDir(), data), index.OpenOptions{}))
}

func TestDamageGetsNoNewChecksums(t *testing.T) {
	data := readSample(t, narrowSample)
	data[192] ^= 1 // a code
	for _, opts := range []index.OpenOptions{{SkipVerify: true}, {SkipVerify: true, Copy: true}} {
		ix := open(t, fileOf(t, t.TempDir(), data), opts)
		_, unchanged := ix.WriteTo(io.Discard)
		must(t, ix.Add(1, []uint64{0, 0}))
		if _, changed := ix.WriteTo(io.Discard); !errors.Is(unchanged, index.ErrDamaged) || !errors.Is(changed, index.ErrDamaged) || ix.Len() != 41 {
			t.Errorf("%+v: writing gave %v, and after a change %v, with %d codes", opts, unchanged, changed, ix.Len())
		}
	}
}

func TestAnInfiniteCostIsDamage(t *testing.T) {
	data := bytesOf(t, newSet(64, 0).build(t, index.Options{Family: family(t, cover.Params{Bits: 64})}))
	const costAt = 192 + 32 // without codes, the tables' description comes first
	binary.LittleEndian.PutUint64(data[costAt:], math.Float64bits(math.Inf(1)))
	if _, err := index.OpenWith(fileOf(t, t.TempDir(), data), index.OpenOptions{SkipVerify: true}); !errors.Is(err, index.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestAMergeReportsRepeatedIDs(t *testing.T) {
	const idsAt = 192 + 40*16
	data, code := readSample(t, narrowSample), []uint64{0, 0}
	copy(data[idsAt:][:8], data[idsAt+8:])
	binary.LittleEndian.PutUint32(data[len(data)-4:], crc32.ChecksumIEEE(data[192:len(data)-4]))
	ix := open(t, fileOf(t, t.TempDir(), data), index.OpenOptions{})
	must(t, ix.Add(1, code))
	for i, err := range []error{ix.Compact(t.Context()), ix.Add(2, code)} {
		if !errors.Is(err, index.ErrDamaged) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
}

// exercise runs everything on a file that may be damaged. It may not crash or hang,
// and a distance may not be beyond what was asked.
func exercise(t *testing.T, path string) (opened bool) {
	ix, err := index.OpenWith(path, index.OpenOptions{SkipVerify: true})
	if err != nil {
		return false
	}
	defer ix.Close() //nolint:errcheck // it is open
	var queries []uint64
	for id, code := range ix.All() {
		if queries = append(queries, code...); len(queries) > 12*len(code) {
			break
		}
		matches, _ := ix.Within(nil, code, 3)
		if slices.ContainsFunc(matches, func(m index.Match) bool { return m.Distance > 3 }) {
			t.Fatalf("got %v at radius 3", matches)
		}
		matches, _ = ix.Nearest(matches[:0], code, 3)
		if matches, _ = ix.Within(matches, code, 40); slices.ContainsFunc(matches, func(m index.Match) bool { return m.Distance < 0 || m.Distance > 1<<17 }) {
			t.Fatalf("got %v", matches)
		}
		_, _, _ = ix.Where(func(uint64) bool { return false }).Any(code, 4, 2)
		ix.Delete(id)
	}
	_, _ = ix.WithinBatch(t.Context(), nil, queries, 3)
	_, _ = ix.Plan().String(), ix.Compact(t.Context())
	return true
}

func TestUnverifiedDamageStaysInBounds(t *testing.T) {
	dir := t.TempDir()
	backendtest.Each(t, func(t *testing.T) {
		for _, path := range []string{narrowSample, wideSample, planesSample} {
			data, opened := readSample(t, path), 0
			for at := 192; at < len(data); at += stride() {
				damaged := slices.Clone(data)
				damaged[at] ^= []byte{0xff, 0x01, 0x80}[at%3]
				if exercise(t, fileOf(t, dir, damaged)) {
					opened++
				}
			}
			if opened == 0 {
				t.Errorf("no damaged copy of %s opened", path)
			}
		}
	})
}

func FuzzOpen(f *testing.F) {
	for _, path := range []string{firstRelease, narrowSample, wideSample, planesSample} {
		f.Add(readSample(f, path))
	}
	f.Add(bytesOf(f, mixed(7, 3, 1).build(f, index.Options{})))
	f.Add(bytesOf(f, mixed(64, 9, 1).build(f, index.Options{Radius: 3, Family: family(f, cover.Params{Bits: 64, Radius: 1, Parts: 2, Copies: 2})})))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) >= 192 {
			data = withHeader(data, func([]byte) {})
		}
		_, err := index.Read(bytes.NewReader(data))
		if err != nil && !errors.Is(err, index.ErrFormat) && !errors.Is(err, index.ErrVersion) &&
			!errors.Is(err, index.ErrTruncated) && !errors.Is(err, index.ErrDamaged) {
			t.Errorf("an error of no kind: %v", err)
		}
		exercise(t, fileOf(t, dir, data))
	})
}

type fullDisk struct{ room int }

var errFull = errors.New("no space left")

func (d *fullDisk) Write(b []byte) (int, error) {
	if len(b) > d.room {
		return d.room, errFull
	}
	d.room -= len(b)
	return len(b), nil
}

func TestWriteToReportsAFullDisk(t *testing.T) {
	ix := open(t, narrowSample, index.OpenOptions{})
	if n, err := ix.WriteTo(&fullDisk{500}); n != 500 || !errors.Is(err, errFull) {
		t.Errorf("got %d, %v", n, err)
	}
}

// A Save that began earlier must not replace the file of one that has returned.
func TestOverlappingSavesLoseNothing(t *testing.T) {
	ix, path := newSet(64, 0).build(t, index.Options{}), filepath.Join(t.TempDir(), "index")
	var wg sync.WaitGroup
	for saver := range uint64(4) {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for round := range uint64(scaled(25)) {
				id := 4*round + saver
				err := errors.Join(ix.Add(id, []uint64{id}), ix.Save(path))
				for range 5 {
					saved, openErr := index.OpenWith(path, index.OpenOptions{Copy: true})
					if err = errors.Join(err, openErr); err == nil {
						_, err = saved.Code(nil, id)
					}
				}
				if err != nil {
					t.Errorf("after a Save with id %d: %v", id, err)
					return
				}
			}
		}()
	}
	wg.Wait()
}

func TestCloseDuringQueries(t *testing.T) {
	s, path := mixed(64, 20000, 3), filepath.Join(t.TempDir(), "index")
	must(t, s.build(t, index.Options{Radius: 3}).Save(path))
	query := s.code(0)
	want := s.within(query, 12, nil)
	for round := range scaled(20) {
		ix := open(t, path, index.OpenOptions{})
		var started, ended sync.WaitGroup
		for range 3 {
			started.Add(1)
			ended.Add(1)
			go func() {
				defer ended.Done()
				for i := 0; ; i++ {
					got, err := ix.Within(nil, query, 12)
					if i == 0 {
						started.Done()
					}
					if err != nil || !slices.Equal(got, want) {
						if !errors.Is(err, index.ErrClosed) {
							t.Errorf("got %v, %v", got, err)
						}
						return
					}
					runtime.Gosched()
				}
			}()
		}
		started.Wait()
		if round%2 == 1 { // a merge lets go of the file first
			must(t, errors.Join(ix.Put(s.ids[0], query), ix.Compact(t.Context())))
		}
		seen := 0
		for range ix.All() {
			if seen++; seen == 1 {
				must(t, ix.Close())
			}
		}
		if ended.Wait(); seen != s.len() {
			t.Fatalf("a loop under way saw %d codes of %d", seen, s.len())
		}
	}
}

func TestABatchUnderWayOutlivesClose(t *testing.T) {
	ix := mixed(1, 5, 0).build(t, index.Options{Workers: 1})
	closing := ix.Where(func(uint64) bool { return ix.Close() != nil })
	if lists, err := closing.WithinBatch(t.Context(), nil, make([]uint64, 1000), 1); len(lists) != 1000 || len(lists[999]) != 5 || err != nil {
		t.Errorf("got %d lists, and %v", len(lists), err)
	}
}

func TestCloseAndCompactUnmapTheFile(t *testing.T) {
	if runtime.GOOS != "linux" || binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("needs a mapped file, and Linux's list of mappings")
	}
	path := fileOf(t, t.TempDir(), readSample(t, narrowSample))
	mapped := func() bool {
		list, err := os.ReadFile("/proc/self/maps")
		must(t, err)
		return bytes.Contains(list, []byte(t.Name())) // which is in the path
	}
	for name, release := range map[string]func(*index.Index) error{
		"Close":   (*index.Index).Close,
		"Compact": func(ix *index.Index) error { return errors.Join(ix.Add(1, []uint64{0, 0}), ix.Compact(t.Context())) },
	} {
		ix := open(t, path, index.OpenOptions{})
		before := mapped()
		if must(t, release(ix)); !before || mapped() {
			t.Errorf("mapped before %s: %v; after: %v", name, before, mapped())
		}
	}
}

func TestUseAfterClose(t *testing.T) {
	ix, code := open(t, narrowSample, index.OpenOptions{}), []uint64{0, 0}
	must(t, ix.Close())
	_, within := ix.Within(nil, code, 1)
	_, nearest := ix.Nearest(nil, code, 1)
	_, _, found := ix.Any(code, 1, 1)
	_, batch := ix.WithinBatch(t.Context(), nil, nil, 1)
	_, byID := ix.Code(nil, 1)
	_, explained := ix.Explain(code, 1)
	_, written := ix.WriteTo(io.Discard)
	for i, err := range []error{within, nearest, found, batch, byID, explained, written,
		ix.Add(1, code), ix.Put(1, code), ix.Compact(t.Context()), ix.Save(filepath.Join(t.TempDir(), "x")), ix.Close()} {
		if !errors.Is(err, index.ErrClosed) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	if ix.Len() != 0 || ix.Delete(0x9e3779b97f4a7c15) || ix.Plan().Memory != 0 || ix.Usage() != (index.Usage{}) {
		t.Error("a closed index still has contents")
	}
}
