package live_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// The samples, which every release must open, have the rows 1 to 5 under ten times their numbers. In the
// folder that file is a segment. Its checkpoint has deleted id 20 and added id 60, and its log has deleted 30 and added 70.
const fileSample, folderSample = "testdata/version3.coverlsh", "testdata/folder2"

var sampleKind = kind{seed: 7, maxMemory: 1 << 20, metadata: []byte("mine")}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sampleFiles(t testing.TB) map[string][]byte {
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

func openFiles(files map[string][]byte, k kind) (*index, error) {
	return live.OpenDisk(faultdisk.New(files), k.opener(), live.DefaultLimits)
}

func checkSample(t *testing.T, ix *index, numbers ...uint64) {
	t.Helper()
	if !reflect.DeepEqual(ix.Kind(), sampleKind) || ix.Len() != len(numbers) {
		t.Errorf("got %d rows and the settings %+v", ix.Len(), ix.Kind())
	}
	for _, n := range numbers {
		if row, err := ix.Row(nil, 10*n); err != nil || !slices.Equal(row, rowOf(n)) {
			t.Errorf("id %d has %v, %v", 10*n, row, err)
		}
	}
	must(t, ix.Close())
}

func TestTheFileSampleOpensAndIsWrittenAlike(t *testing.T) {
	want, err := os.ReadFile(fileSample)
	must(t, err)
	ix, err := open(fileSample)
	must(t, err)
	var got bytes.Buffer
	_, err = ix.WriteTo(&got)
	if err != nil || !bytes.Equal(got.Bytes(), want) {
		t.Errorf("other bytes were written, with the error %v", err)
	}
	checkSample(t, ix, 1, 2, 3, 4, 5)
}

func TestTheFolderSampleOpens(t *testing.T) {
	ix, err := openFiles(sampleFiles(t), kind{})
	must(t, err)
	checkSample(t, ix, 1, 4, 5, 6, 7)
}

func TestOtherSettingsAreNamed(t *testing.T) {
	_, err := openFiles(sampleFiles(t), kind{seed: 8})
	if !errors.Is(err, rules.ErrOptions) || !strings.Contains(err.Error(), "Seed is 8, but the folder's index has 7") {
		t.Errorf("got %v", err)
	}
}

// patched returns a copy of data with a patch, under a right checksum in the four bytes before end.
func patched(data []byte, end, at int, patch []byte) []byte {
	data = bytes.Clone(data)
	body := data[:end-4]
	copy(body[at%len(body):], patch)
	binary.LittleEndian.PutUint32(data[end-4:], crc32.ChecksumIEEE(body))
	return data
}

func openPatchedFolder(t *testing.T, at int, patch []byte) (*index, error) {
	files := sampleFiles(t)
	files["checkpoint"] = patched(files["checkpoint"], len(files["checkpoint"]), at, patch)
	return openFiles(files, kind{})
}

func openPatchedFile(t *testing.T, at int, patch []byte) (*index, error) {
	data, err := os.ReadFile(fileSample)
	must(t, err)
	return format.Read(bytes.NewReader(patched(data, format.HeaderSize, at, patch)), load)
}

func TestImpossibleHeadersAreRefused(t *testing.T) {
	for _, c := range []struct {
		what  string
		open  func(*testing.T, int, []byte) (*index, error)
		at    int
		value byte
		want  error
	}{
		{"a folder of an unknown kind", openPatchedFolder, 32, 9, rules.ErrVersion},
		{"a Hamming folder of version 2", openPatchedFolder, 32, 0, rules.ErrDamaged},
		{"a folder without words", openPatchedFolder, 40, 0, rules.ErrDamaged},
		{"a folder of other words than its kind", openPatchedFolder, 40, 1, rules.ErrDamaged},
		{"more settings than bytes", openPatchedFolder, 47, 0xff, rules.ErrDamaged},
		{"other settings than the segment's", openPatchedFolder, 64, 8, rules.ErrDamaged},
		{"a file of an unknown kind", openPatchedFile, 160, 9, rules.ErrVersion},
		{"a Hamming file of version 3", openPatchedFile, 160, 0, rules.ErrDamaged},
		{"a file without words", openPatchedFile, 16, 0, rules.ErrDamaged},
		{"numbers without bytes", openPatchedFile, 164, 0, rules.ErrDamaged},
		{"numbers of another size", openPatchedFile, 164, 4, rules.ErrDamaged},
	} {
		if _, err := c.open(t, c.at, []byte{c.value}); !errors.Is(err, c.want) {
			t.Errorf("%s gave %v, want %v", c.what, err, c.want)
		}
	}
}

// fuzzPatches patches a sample under a right checksum. It must be refused with a known error, or work.
func fuzzPatches(f *testing.F, open func(*testing.T, int, []byte) (*index, error)) {
	for at := uint16(0); at < format.HeaderSize; at += 2 {
		f.Add(at, []byte{1})
		f.Add(at, []byte{0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		ix, err := open(t, int(at), patch)
		if err == nil {
			err = errors.Join(ix.Put(10, rowOf(9)), ix.Compact(t.Context()), ix.Close())
		}
		known := []error{nil, rules.ErrFormat, rules.ErrVersion, rules.ErrTruncated, rules.ErrDamaged}
		if !slices.ContainsFunc(known, func(kind error) bool { return errors.Is(err, kind) }) {
			t.Error(err)
		}
	})
}

func FuzzCheckpoint(f *testing.F) { fuzzPatches(f, openPatchedFolder) }
func FuzzFile(f *testing.F)       { fuzzPatches(f, openPatchedFile) }
