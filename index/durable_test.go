package index_test

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index"
)

func openDurable(t testing.TB, dir string, opts index.Options) *index.Index {
	t.Helper()
	ix, err := index.OpenDurable(dir, opts)
	must(t, err)
	t.Cleanup(func() { _ = ix.Close() })
	return ix
}

func startingFrom(t *testing.T, file []byte) (dir string) {
	t.Helper()
	dir = t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "start.coverlsh"), file, 0o600))
	return dir
}

func glob(t *testing.T, dir, pattern string) []string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(dir), pattern)
	must(t, err)
	return names
}

// The limits are low, so merges, their files and checkpoints all overlap the changes and the queries.
func TestDurableRandomOperations(t *testing.T) {
	const radius = 3
	s, dir := newSet(100, 1), filepath.Join(t.TempDir(), "new", "folder")
	reopen := func() *index.Index {
		ix, err := index.OpenDurableOften(dir, index.Options{Bits: 100, Radius: radius})
		must(t, err)
		t.Cleanup(func() { _ = ix.Close() })
		return ix
	}
	ix, steps := reopen(), scaled(30000)
	for step := range steps {
		switch op, row := s.rng.IntN(10), s.rng.IntN(s.len()+1)-1; {
		case row < 0 || op < 6:
			code, id := s.query(radius*10), s.rng.Uint64()
			must(t, ix.Add(id, code))
			s.codes, s.ids = append(s.codes, code...), append(s.ids, id)
		case op < 8:
			if !ix.Delete(s.ids[row]) {
				t.Fatalf("step %d: an id was not deleted", step)
			}
			s.remove(row)
		default:
			copy(s.code(row), s.near(s.code(row), 2))
			must(t, ix.Put(s.ids[row], s.code(row)))
		}
		if step%(steps/10) == 0 {
			if s.check(t, ix, radius, 2); step%(steps/5) == 0 {
				must(t, ix.Close())
				ix = reopen()
				s.checkContents(t, ix)
			}
		}
	}
	backup := filepath.Join(t.TempDir(), "backup")
	must(t, errors.Join(ix.Save(backup), ix.Compact(t.Context()), ix.Close()))
	if segments := glob(t, dir, "*.segment"); len(segments) != 1 {
		t.Errorf("a compacted folder has %v", segments)
	}
	if maps, _ := os.ReadFile("/proc/self/maps"); strings.Contains(string(maps), dir) {
		t.Error("a file stays mapped after Close")
	}
	s.checkContents(t, reopen())
	s.checkContents(t, open(t, backup, index.OpenOptions{}))
}

// The committed folder, which every release must open, started from narrowSample. It was left
// by a kill during a checkpoint, so it has every kind of record, two logs and a torn end.
const folderSample = "testdata/folder1"

func TestFolderSampleOpens(t *testing.T) {
	s, opts := sampleSet()
	s.remove(7)                                                  // in the checkpoint
	s.ids, s.codes = append(s.ids, 1), append(s.codes, 11, 1)    // likewise
	s.remove(20)                                                 // in the first log
	copy(s.code(3), []uint64{33, 3})                             // likewise
	s.ids, s.codes = append(s.ids, 2), append(s.codes, 1<<63, 2) // in the second
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(folderSample)))
	ix := openDurable(t, dir, index.Options{})
	if !reflect.DeepEqual(ix.Options(), opts) {
		t.Errorf("got %+v, want %+v", ix.Options(), opts)
	}
	s.checkContents(t, ix)
	s.check(t, ix, 3, 10)
}

func TestDurableStartsFromAnyFile(t *testing.T) {
	for _, path := range []string{firstRelease, wideSample, planesSample} {
		s, opts := sampleSet()
		opts.Nearest = map[string]int{planesSample: 2}[path]
		dir := startingFrom(t, readSample(t, path))
		for range 2 {
			ix := openDurable(t, dir, index.Options{})
			if !reflect.DeepEqual(ix.Options(), opts) {
				t.Errorf("%s: got %+v, want %+v", path, ix.Options(), opts)
			}
			s.checkContents(t, ix)
			s.check(t, ix, 3, 4)
			ix.Delete(s.ids[0])
			s.remove(0)
			must(t, ix.Close())
		}
	}
}

func TestASmallChangeLeavesSegmentsAlone(t *testing.T) {
	s := mixed(64, 20000, 3)
	dir := startingFrom(t, bytesOf(t, s.build(t, index.Options{Radius: 3})))
	ix, err := index.OpenDurableOften(dir, index.Options{})
	must(t, err)
	for row := range 1200 { // two checkpoints' worth, and a merge
		must(t, ix.Put(s.ids[row], s.code(row)))
	}
	settle(ix)
	must(t, ix.Close())
	if names := glob(t, dir, "0*"); !slices.Contains(names, "00000001.segment") || slices.Contains(names, "00000001.log") {
		t.Errorf("the folder has %v", names)
	}
}

func TestDamageToAnOpenSegmentGetsNoNewChecksums(t *testing.T) {
	if runtime.GOOS != "linux" || binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("needs a mapped file")
	}
	data := readSample(t, narrowSample)
	dir := startingFrom(t, data)
	ix := openDurable(t, dir, index.Options{})
	file, err := os.OpenFile(filepath.Join(dir, "00000001.segment"), os.O_WRONLY, 0)
	must(t, err)
	_, err = file.WriteAt([]byte{^data[192]}, 192) // a code
	must(t, errors.Join(err, file.Close()))
	_, unchanged := ix.WriteTo(io.Discard)
	must(t, ix.Add(1, []uint64{0, 0}))
	if changed := ix.Compact(t.Context()); !errors.Is(unchanged, index.ErrDamaged) || !errors.Is(changed, index.ErrDamaged) {
		t.Errorf("writing gave %v, and compacting %v", unchanged, changed)
	}
}

func TestOpenDurableRefuses(t *testing.T) {
	opts := index.Options{Bits: 70, Radius: 3, Nearest: 2, Seed: 7, Metadata: []byte("mine")}
	busy, closed, restarted, foreign := t.TempDir(), t.TempDir(), t.TempDir(), t.TempDir()
	absent, sample := filepath.Join(t.TempDir(), "absent"), readSample(t, narrowSample)
	openDurable(t, busy, opts)
	must(t, errors.Join(openDurable(t, closed, opts).Close(), openDurable(t, restarted, opts).Close(),
		os.WriteFile(filepath.Join(restarted, "start.coverlsh"), sample, 0o600)))
	file := fileOf(t, foreign, sample)
	for _, c := range []struct {
		dir  string
		opts index.Options
		want error
		says string
	}{
		{busy, opts, index.ErrLocked, busy},
		{closed, index.Options{Bits: 64}, index.ErrOptions, "Bits is 64, but the folder's index has 70"},
		{closed, index.Options{Radius: 4}, index.ErrOptions, "Radius"},
		{closed, index.Options{Nearest: 1}, index.ErrOptions, "Nearest"},
		{closed, index.Options{Seed: 1}, index.ErrOptions, "Seed"},
		{closed, index.Options{Metadata: []byte("other")}, index.ErrOptions, "Metadata"},
		{closed, index.Options{Workers: -1}, index.ErrOptions, "Workers"},
		{absent, index.Options{}, index.ErrOptions, "no index yet"},
		{absent, index.Options{Bits: 64, Radius: -1}, index.ErrRadius, "-1"},
		{t.TempDir(), index.Options{}, index.ErrOptions, "no index yet"},
		{"", opts, index.ErrOptions, "empty"},
		{file, opts, index.ErrFormat, "start.coverlsh"},
		{foreign, opts, index.ErrFormat, `"index"`},
		{restarted, opts, index.ErrOptions, "has an index already"},
		{startingFrom(t, sample), index.Options{Bits: 64}, index.ErrOptions, "Bits"},
		{startingFrom(t, sample[:500]), index.Options{}, index.ErrTruncated, "start.coverlsh"},
	} {
		if _, err := index.OpenDurable(c.dir, c.opts); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s with %+v: got %v, want %v and %q", c.dir, c.opts, err, c.want, c.says)
		}
	}
	if left := append(glob(t, foreign, "*"), glob(t, filepath.Dir(absent), "*")...); len(left) != 1 {
		t.Errorf("the refusals left %v", left)
	}
	opts.MaxMemory, opts.Workers = 1<<20, 1
	if got := openDurable(t, closed, index.Options{MaxMemory: 1 << 20, Workers: 1}).Options(); !reflect.DeepEqual(got, opts) {
		t.Errorf("got %+v, want %+v", got, opts)
	}
}

func TestSyncNeedsAnOpenDurableIndex(t *testing.T) {
	closed := openDurable(t, t.TempDir(), index.Options{Bits: 64})
	must(t, closed.Close())
	for i, err := range []error{closed.Sync(), closed.Close(), closed.Add(1, []uint64{1}), closed.Compact(t.Context())} {
		if !errors.Is(err, index.ErrClosed) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	if err := newSet(64, 0).build(t, index.Options{}).Sync(); !errors.Is(err, index.ErrOptions) {
		t.Errorf("a plain index gave %v", err)
	}
}

func TestAFolderKeepsItsPlaceAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("has no modes")
	}
	home := t.TempDir()
	t.Chdir(home)
	ix := openDurable(t, "folder", index.Options{Bits: 64})
	must(t, os.Chmod("folder/lock", 0o660))
	t.Chdir(t.TempDir())
	must(t, errors.Join(ix.Add(1, []uint64{1}), ix.Compact(t.Context())))
	for _, name := range []string{"checkpoint", "00000002.log"} {
		if info, err := os.Stat(filepath.Join(home, "folder", name)); err != nil || info.Mode().Perm() != 0o660 {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

// A filter closes the index in the middle of each kind of query, whose codes lie in several mapped files.
func TestEveryQueryUnderWayOutlivesClose(t *testing.T) {
	s := mixed(64, 15000, 3)
	dir, queries := startingFrom(t, bytesOf(t, s.build(t, index.Options{Radius: 3}))), s.codes[:200]
	ix, err := index.OpenDurableOften(dir, index.Options{})
	must(t, err)
	for row := range 1030 {
		must(t, ix.Put(s.ids[row], s.code(row)))
	}
	settle(ix)
	must(t, ix.Close())
	last := func(lists [][]index.Match, err error) ([]index.Match, error) {
		if err != nil {
			return nil, err
		}
		return lists[len(lists)-1], nil
	}
	query := queries[199:]
	for name, ask := range map[string]func(index.View) ([]index.Match, error){
		"Within":      func(v index.View) ([]index.Match, error) { return v.Within(nil, query, 20) },
		"Nearest":     func(v index.View) ([]index.Match, error) { return v.Nearest(nil, query, len(s.within(query, 20, nil))) },
		"WithinBatch": func(v index.View) ([]index.Match, error) { return last(v.WithinBatch(t.Context(), nil, queries, 20)) },
		"NearestBatch": func(v index.View) ([]index.Match, error) {
			return last(v.NearestBatch(t.Context(), nil, queries, len(s.within(query, 20, nil))))
		},
	} {
		ix := openDurable(t, dir, index.Options{Workers: 2})
		got, err := ask(ix.Where(func(uint64) bool { return ix.Len() == 0 || !errors.Is(ix.Close(), index.ErrDamaged) }))
		same(t, name, got, err, s.within(query, 20, nil))
	}
}

func TestAFoldersTablesOfAnotherFormatAreRebuilt(t *testing.T) {
	s, dir := mixed(64, 20000, 3), t.TempDir()
	data := withHeader(bytesOf(t, s.build(t, index.Options{Radius: 3})), func(h []byte) { h[20] = 99 })
	must(t, os.WriteFile(filepath.Join(dir, "start.coverlsh"), data, 0o600))
	ix, err := index.OpenDurable(dir, index.Options{})
	must(t, err)
	closeLater(t, ix)
	s.usesTables(t, ix, 3)
}
