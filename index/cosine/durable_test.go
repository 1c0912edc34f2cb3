package cosine_test

import (
	"encoding/binary"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
)

// folderSample returns the files of a committed folder, which every release must open.
func folderSample(t testing.TB) map[string][]byte {
	folder := os.DirFS("testdata/folder2")
	names, err := fs.Glob(folder, "*")
	must(t, err)
	files := map[string][]byte{}
	for _, name := range names {
		files[name], err = fs.ReadFile(folder, name)
		must(t, err)
	}
	return files
}

func openFiles(files map[string][]byte, opts cosine.Options) (*cosine.Index, error) {
	return cosine.OpenDisk(faultdisk.New(files), opts, live.DefaultLimits)
}

func TestFolderSampleOpens(t *testing.T) {
	s, opts := sampleSet()
	s.remove(4993)
	s.put(5, sampleVector(1000))
	s.remove(4986)
	s.put(5000, sampleVector(1001))
	for _, given := range []cosine.Options{{}, opts} {
		ix, err := openFiles(folderSample(t), given)
		must(t, err)
		s.checkContents(t, ix)
		s.exam(sampleVector(0), sampleVector(1), sampleVector(1000), sampleVector(1001)).check(t, ix)
		if !reflect.DeepEqual(ix.Options(), opts) {
			t.Errorf("it has the options %+v", ix.Options())
		}
		ix.Discard()
	}
}

func TestBadOptionsOfAFolder(t *testing.T) {
	for says, opts := range map[string]cosine.Options{
		"Dim is 22, but the folder's index has 21":           {Dim: 22},
		"Threshold is 0.8, but the folder's index has -0.25": {Threshold: 0.8},
		"Metadata differs": {Metadata: []byte("other")},
		"MaxMemory is -1":  {MaxMemory: -1},
	} {
		_, err := openFiles(folderSample(t), opts)
		refused(t, "an old folder", err, cosine.ErrOptions, says)
	}
	dir := filepath.Join(t.TempDir(), "cache")
	for says, opts := range map[string]cosine.Options{"no index yet": {}, "threshold is -2": {Dim: 8, Threshold: -2}} {
		_, err := cosine.OpenDurable(dir, opts)
		refused(t, "a new folder", err, cosine.ErrOptions, says)
		if _, err := os.Stat(dir); err == nil {
			t.Errorf("%+v left a folder", opts)
		}
	}
}

func TestADurableIndexFromASavedOne(t *testing.T) {
	s := newSet(35, 600)
	dir := t.TempDir()
	must(t, s.build(t, cosine.Options{}).Save(filepath.Join(dir, "start.coverlsh")))
	for range 3 {
		ix, err := cosine.OpenDurable(dir, cosine.Options{})
		must(t, err)
		_, err = cosine.OpenDurable(dir, cosine.Options{})
		refused(t, "a second opening", err, cosine.ErrLocked, "")
		s.checkContents(t, ix)
		s.exam(s.draw(), s.items[len(s.items)-1].vector).check(t, ix)
		s.change(t, ix, 300)
		must(t, ix.Sync())
		ix.Discard()
	}
}

// FuzzFolder overwrites a part of the sample's checkpoint, and mends its checksum. The folder must be
// refused, or else open and work.
func FuzzFolder(f *testing.F) {
	for at := uint16(0); at < 240; at += 13 {
		f.Add(at, []byte{0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		files := folderSample(t)
		checkpoint := files["checkpoint"]
		copy(checkpoint[int(at)%len(checkpoint):], patch)
		end := len(checkpoint) - 4
		binary.LittleEndian.PutUint32(checkpoint[end:], crc32.ChecksumIEEE(checkpoint[:end]))
		ix, err := openFiles(files, cosine.Options{})
		if err == nil {
			err = strain(t, ix)
		}
		checkStoredError(t, err)
	})
}
