package livetest

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// eachDamage passes visit some copies of a file, each cut short or with one bit flipped.
func eachDamage(data []byte, visit func(what string, damaged []byte, want error)) {
	stride := len(data)/scaled(150) | 1
	for at := len(data) - 1; at >= 0; at -= stride {
		visit(fmt.Sprint("a cut at byte ", at), data[:at], rules.ErrTruncated)
		flipped := bytes.Clone(data)
		flipped[at] ^= 1 << (at % 8)
		visit(fmt.Sprint("a flip in byte ", at), flipped, rules.ErrDamaged)
	}
}

func (k Kind[I, R]) damagedFile(t *testing.T) {
	ix := k.opened(t)(k.New())
	k.filled(t, ix, 20)
	path := filepath.Join(t.TempDir(), "index")
	must(t, ix.Save(path))
	data, err := os.ReadFile(path)
	must(t, err)
	eachDamage(data, func(what string, damaged []byte, want error) {
		must(t, os.WriteFile(path, damaged, 0o600))
		if _, err := k.Open(path); !errors.Is(err, want) {
			t.Fatalf("%s gave %v, want %v", what, err, want)
		}
	})
}

func (k Kind[I, R]) damagedFolder(t *testing.T) {
	disk := faultdisk.New(nil)
	ix := k.opened(t)(k.OpenDisk(disk, often))
	k.filled(t, ix, 20)
	must(t, errors.Join(ix.Compact(t.Context()), ix.Close()))
	ix = k.opened(t)(k.OpenDisk(disk, often)) // which removes a spare log, whose loss would be no damage
	must(t, ix.Put(0, k.Row(100)))
	must(t, ix.Close())
	if files := disk.Files(); len(files) < 3 {
		t.Fatalf("the folder has only %d files, and so no segment", len(files))
	}
	refused := func(what string, files map[string][]byte) {
		damaged := faultdisk.New(files)
		_, err := k.OpenDisk(damaged, often)
		if !errors.Is(err, rules.ErrDamaged) && !errors.Is(err, rules.ErrTruncated) {
			t.Fatalf("%s gave %v", what, err)
		}
		if !maps.EqualFunc(damaged.Files(), files, bytes.Equal) {
			t.Fatalf("after %s, the folder was changed", what)
		}
	}
	for name, data := range disk.Files() {
		files := disk.Files()
		delete(files, name)
		refused("the loss of "+name, files)
		eachDamage(data, func(what string, damaged []byte, _ error) {
			files[name] = damaged
			refused(what+" of "+name, files)
		})
	}
}

// otherKinds offers the index a file, a folder and a start file of each other measure.
func (k Kind[I, R]) otherKinds(t *testing.T) {
	for _, other := range []format.Measure{format.Hamming, format.Tanimoto, format.MinHash, format.Cosine} {
		if other == k.Measure {
			continue
		}
		var file bytes.Buffer
		header, sections := format.NewFile(other, 64, rules.IDs{}, nil)
		if other == format.Tanimoto {
			sections[format.LinesSection] = make([]byte, 64) // its files always have planes
		}
		_, err := format.Write(&file, header, sections)
		must(t, err)
		path := filepath.Join(t.TempDir(), "index")
		must(t, os.WriteFile(path, file.Bytes(), 0o600))

		disk := faultdisk.New(nil)
		f, err := folder.Open(disk, stranger{other})
		must(t, err)
		must(t, f.Close())

		_, fileErr := k.Open(path)
		_, folderErr := k.OpenDisk(disk, often)
		_, startErr := k.OpenDisk(faultdisk.New(map[string][]byte{folder.StartName: file.Bytes()}), often)
		for what, err := range map[string]error{"file": fileErr, "folder": folderErr, "start file": startErr} {
			says := fmt.Sprint(err)
			namesBoth := strings.Contains(says, other.String()+" index") && strings.Contains(says, k.Measure.String()+" index")
			if !errors.Is(err, rules.ErrFormat) || !namesBoth {
				t.Errorf("a %s %s gave %v", other, what, err)
			}
		}
	}
}

// A stranger is the client that creates an empty folder of some measure.
type stranger struct{ measure format.Measure }

func (s stranger) Agree(*format.Settings) (format.Settings, error) {
	return format.Settings{Measure: s.measure, Words: 1, Own: []uint64{64, 0, 0, 0}}, nil
}

func (stranger) Start([]byte) (format.Settings, error) {
	return format.Settings{}, errors.ErrUnsupported
}
func (stranger) Attach(folder.Entry) (bool, error)         { return false, errors.ErrUnsupported }
func (stranger) Restore(iter.Seq2[uint64, []uint64]) error { return nil }
func (stranger) Replay(uint64, []uint64) error             { return errors.ErrUnsupported }
