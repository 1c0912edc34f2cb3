package tanimoto_test

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

// folderSample is a committed folder, which every release must open. It started from the sample file.
const folderSample = "testdata/folder2"

// folderSet returns what it holds.
func folderSet() (*set, tanimoto.Options) {
	s, opts := sampleSet()
	// The checkpoint has these changes.
	s.remove(993)
	s.put(5, []uint64{0x00f0f})
	// The log has these.
	s.remove(986)
	s.put(1000, []uint64{0xf0f00})
	s.put(6, []uint64{0x00f0e})
	return s, opts
}

func folderFiles(t testing.TB) map[string][]byte {
	t.Helper()
	entries, err := os.ReadDir(folderSample)
	must(t, err)
	files := map[string][]byte{}
	for _, entry := range entries {
		files[entry.Name()], err = os.ReadFile(filepath.Join(folderSample, entry.Name()))
		must(t, err)
	}
	return files
}

func openFiles(files map[string][]byte, opts tanimoto.Options) (*tanimoto.Index, error) {
	return tanimoto.OpenDisk(faultdisk.New(files), opts, live.DefaultLimits)
}

func TestFolderSampleOpens(t *testing.T) {
	s, opts := folderSet()
	for _, given := range []tanimoto.Options{{}, opts} {
		ix, err := openFiles(folderFiles(t), given)
		must(t, err)
		s.checkContents(t, ix)
		s.check(t, ix, []uint64{0x00f0f, 0xf0f01})
		if !reflect.DeepEqual(ix.Options(), opts) {
			t.Errorf("it has the options %+v", ix.Options())
		}
		must(t, ix.Close())
	}
}

func TestOptionsThatContradictTheFolderAreNamed(t *testing.T) {
	for want, opts := range map[string]tanimoto.Options{
		"Bits is 21, but the folder's index has 20":        {Bits: 21},
		"Threshold is 0.8, but the folder's index has 0.7": {Threshold: 0.8},
		"Threshold is NaN": {Threshold: math.NaN()},
		"Metadata differs": {Metadata: []byte("other")},
		"Workers is -1":    {Workers: -1},
	} {
		if _, err := openFiles(folderFiles(t), opts); !errors.Is(err, tanimoto.ErrOptions) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestBadOptionsLeaveNoFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "molecules")
	for _, opts := range []tanimoto.Options{{}, {Bits: 1 << 17}, {Bits: 8, Threshold: -1}} {
		_, err := tanimoto.OpenDurable(dir, opts)
		if _, statErr := os.Stat(dir); !errors.Is(err, tanimoto.ErrOptions) || statErr == nil {
			t.Errorf("%+v: got %v, and for the folder %v", opts, err, statErr)
		}
	}
}

// A threshold of −0 is stored as 0, in the folder as in its segments.
func TestADurableIndexFromASavedOne(t *testing.T) {
	s, dir := newSet(2048, 1500, 0.025), t.TempDir()
	opts := tanimoto.Options{Threshold: math.Copysign(0, -1)}
	must(t, s.build(t, opts).Save(filepath.Join(dir, "start.coverlsh")))
	for range 2 {
		ix, err := tanimoto.OpenDurable(dir, opts)
		must(t, err)
		t.Cleanup(ix.Discard)
		if _, err := tanimoto.OpenDurable(dir, opts); !errors.Is(err, tanimoto.ErrLocked) {
			t.Errorf("a second opening gave %v", err)
		}
		s.checkContents(t, ix)
		s.check(t, ix, s.draw(0.025))
		s.change(t, ix, 700, 0.025)
		must(t, ix.Sync())
		must(t, ix.Close())
	}
	_, err := index.OpenDurable(dir, index.Options{})
	if !errors.Is(err, index.ErrFormat) || !strings.Contains(err.Error(), "Tanimoto") || !strings.Contains(err.Error(), "Hamming") {
		t.Errorf("as a Hamming index it gave %v", err)
	}
}

// FuzzFolder overwrites a part of one of the sample's files, and gives a checkpoint a right checksum.
// The folder must be refused, or else open and work.
func FuzzFolder(f *testing.F) {
	const checkpoint = "checkpoint"
	for at := range uint16(130) {
		f.Add(checkpoint, at, []byte{0xff})
		f.Add(checkpoint, at, []byte{0x01})
	}
	for name := range folderFiles(f) {
		f.Add(name, uint16(50), []byte("PD\x00"))
	}
	f.Fuzz(func(t *testing.T, name string, at uint16, patch []byte) {
		files := folderFiles(t)
		if len(files[name]) == 0 {
			name = checkpoint
		}
		data := files[name]
		copy(data[int(at)%len(data):], patch)
		if name == checkpoint {
			end := len(data) - 4
			binary.LittleEndian.PutUint32(data[end:], crc32.ChecksumIEEE(data[:end]))
		}
		ix, err := openFiles(files, tanimoto.Options{})
		if err == nil {
			defer ix.Discard()
			_, queryErr := ix.Nearest(nil, make([]uint64, (ix.Options().Bits+63)/64), 3)
			err = errors.Join(queryErr, ix.Compact(t.Context()), ix.Close())
		}
		kinds := []error{nil, tanimoto.ErrFormat, tanimoto.ErrVersion, tanimoto.ErrTruncated, tanimoto.ErrDamaged}
		if !slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }) {
			t.Errorf("an error of another kind: %v", err)
		}
	})
}
