package minhash

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// The samples are never written anew: see testdata/README.md.
const (
	sampleFile   = "testdata/version3.coverlsh"
	sampleFolder = "testdata/folder2"
)

var sampleOptions = Options{Threshold: 0.6, Recall: 0.8, Params: Params{Size: 15, Seed: 1<<63 + 5}}

// sampleSignatures returns what the sample file holds.
func sampleSignatures() map[uint64]Signature {
	signatures, ids := families(must(NewHasher(sampleOptions.Params)), 30)
	held := map[uint64]Signature{}
	for i, id := range ids {
		held[id] = signatures[i]
	}
	return held
}

// checkSample compares an index with what a sample should hold, and closes it.
func checkSample(t *testing.T, ix *Index, want map[uint64]Signature) {
	t.Helper()
	if got := maps.Collect(ix.All()); !reflect.DeepEqual(got, want) {
		t.Errorf("it holds %v, want %v", got, want)
	}
	bands := Plan{Tables: 4, Hashes: 2}
	if plan := ix.Plan(); plan.Tables != bands.Tables || plan.Hashes != bands.Hashes {
		t.Errorf("the plan is %v", plan)
	}
	for id, s := range want {
		if got, want := must(ix.Within(nil, s)), naiveWithin(want, s, sampleOptions.Threshold, bands); !slices.Equal(got, want) {
			t.Errorf("id %d finds %v, want %v", id, got, want)
		}
	}
	succeed(t, ix.Close())
}

func TestSampleFile(t *testing.T) { checkSample(t, must(Open(sampleFile)), sampleSignatures()) }

func copyOfSampleFolder(t *testing.T) string {
	dir := t.TempDir()
	succeed(t, os.CopyFS(dir, os.DirFS(sampleFolder)))
	return dir
}

func TestSampleFolder(t *testing.T) {
	want := sampleSignatures()
	want[1] = want[5]
	want[10] = want[150]
	delete(want, 15)
	for _, opts := range []Options{{}, sampleOptions} {
		checkSample(t, must(OpenDurable(copyOfSampleFolder(t), opts)), want)
	}
}

func TestAFolderRefusesOtherOptionsByName(t *testing.T) {
	dir := copyOfSampleFolder(t)
	for _, c := range []struct {
		opts          Options
		given, stored string
	}{
		{Options{Threshold: 0.7}, "0.7", "0.6"},
		{Options{Recall: 0.9}, "0.9", "0.8"},
		{Options{Params: Params{Seed: 3}}, "Size:256 Method:Classical Seed:3", "Size:15"},
	} {
		_, err := OpenDurable(dir, c.opts)
		if says := fmt.Sprint(err); !errors.Is(err, ErrOptions) || !strings.Contains(says, c.given) || !strings.Contains(says, c.stored) {
			t.Errorf("%+v gave %v", c.opts, err)
		}
	}
	missing := filepath.Join(t.TempDir(), "new")
	if _, err := OpenDurable(missing, Options{}); !errors.Is(err, ErrOptions) {
		t.Errorf("a new folder without a threshold gave %v", err)
	}
}

func fileOf(t testing.TB, data []byte) string {
	path := filepath.Join(t.TempDir(), "index")
	succeed(t, os.WriteFile(path, data, 0o600))
	return path
}

// aligned returns a copy of a file that decode accepts.
func aligned(data []byte) []byte {
	return append(memory.Make[byte](len(data))[:0], data...)
}

// rewritten returns the sample file with a change, and with sound checksums.
func rewritten(t testing.TB, change func(*format.Arrays)) []byte {
	file := must(format.DecodeArrays(aligned(must(os.ReadFile(sampleFile))), format.MinHash))
	change(file)
	var b bytes.Buffer
	_, err := file.Write(&b)
	succeed(t, err)
	return b.Bytes()
}

func TestTablesOfAnotherFormatAreRebuilt(t *testing.T) {
	data := rewritten(t, func(file *format.Arrays) {
		file.TableFormat++
		file.List[arenaArray] = format.ArrayOf([]uint8{1})
	})
	checkSample(t, must(Open(fileOf(t, data))), sampleSignatures())
}

// absurdities are changes that no reader may accept.
func absurdities() map[string]func(*format.Arrays) {
	all := map[string]func(*format.Arrays){
		"no settings":    func(file *format.Arrays) { file.Own = nil },
		"long rows":      func(file *format.Arrays) { file.Words = format.MaxWords },
		"countless rows": func(file *format.Arrays) { file.IDs.Rows, file.IDs.List = math.MaxInt32, nil },
		"no rows":        func(file *format.Arrays) { file.List[rowsArray] = format.Array{} },
		"no directory":   func(file *format.Arrays) { file.List[directoryArray] = format.Array{} },
		"a short arena":  func(file *format.Arrays) { file.List[arenaArray] = format.ArrayOf([]uint32{1}) },
		"wide bands":     func(file *format.Arrays) { file.Own[bandSizeSetting] = 4 },
		"empty bands":    func(file *format.Arrays) { file.Own[bandSizeSetting] = 0 },
	}
	for setting := range settingCount {
		for _, value := range []uint64{1 << 62, 1 << 63, math.MaxUint64} {
			if setting != seedSetting {
				all[fmt.Sprintf("setting %d at %#x", setting, value)] = func(file *format.Arrays) { file.Own[setting] = value }
			}
		}
	}
	return all
}

func TestAbsurdFilesAreRefused(t *testing.T) {
	for name, change := range absurdities() {
		if _, err := Open(fileOf(t, rewritten(t, change))); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

// FuzzOpen skips the checksums of the sections and mends that of the header, as a fuzzer would find none of them.
func FuzzOpen(f *testing.F) {
	f.Add(must(os.ReadFile(sampleFile)))
	for _, change := range absurdities() {
		f.Add(rewritten(f, change))
	}
	f.Add(rewritten(f, func(file *format.Arrays) { // postings of rows that do not exist
		arena, _ := format.Numbers[uint32](file.List[arenaArray])
		for i := range arena {
			arena[i] |= 31
		}
	}))
	f.Fuzz(func(t *testing.T, data []byte) {
		data = aligned(data)
		if len(data) >= format.HeaderSize {
			const end = format.HeaderSize - 4
			binary.LittleEndian.PutUint32(data[end:], crc32.ChecksumIEEE(data[:end]))
		}
		ix, err := load(&format.File{Data: data})
		if err == nil {
			defer ix.life.Discard()
			err = exercise(t, ix)
		}
		isKind := func(kind error) bool { return errors.Is(err, kind) }
		if !slices.ContainsFunc([]error{nil, ErrFormat, ErrVersion, ErrTruncated, ErrDamaged}, isKind) {
			t.Errorf("an error of no kind: %v", err)
		}
	})
}

// exercise queries an index, changes it and rebuilds it.
func exercise(t *testing.T, ix *Index) error {
	for _, s := range ix.All() {
		must(ix.Within(nil, s))
	}
	s := must(NewHasher(ix.kind.params)).Hashes([]uint64{1})
	if err := ix.Put(5, s); err != nil {
		return err
	}
	if !slices.Contains(must(ix.Within(nil, s)), Match{5, 1}) {
		t.Error("a new signature does not find itself")
	}
	return ix.Compact(t.Context())
}
