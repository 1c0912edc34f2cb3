package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
)

const (
	olderLog, newerLog = "00000001.log", "00000002.log"
	putSize            = 13 + 8*crashWords
)

// twoLogs returns a trial whose folder has a segment and two logs, as in the middle of a
// checkpoint. The changes are not synced.
func twoLogs(t *testing.T) (*trial, *Index) {
	tr := newTrial(t, 1)
	ix := tr.open()
	tr.failing(ix, "create checkpoint")
	for value := range uint64(8) {
		if value == 4 && ix.life.Probe().Checkpoint(t.Context()) == nil {
			t.Fatal("the checkpoint was written")
		}
		tr.change(ix, value%3, value*min(value%5, 1)) // 0 and 5 delete
	}
	t.Cleanup(func() { _ = ix.Close() })
	return tr, ix
}

// openEdited opens a copy of some files, of which one is replaced or, by nil, removed. If that
// fails it must be for damage, and must leave the files as they were.
func openEdited(t *testing.T, files map[string][]byte, name string, data []byte) (got state, opened bool) {
	t.Helper()
	files = maps.Clone(files)
	if files[name] = data; data == nil {
		delete(files, name)
	}
	disk := faultdisk.New(files)
	ix, err := openDisk(disk, crashOptions, crashLimits)
	if err != nil {
		if (!errors.Is(err, ErrDamaged) && !errors.Is(err, ErrTruncated)) || !reflect.DeepEqual(disk.Files(), files) {
			t.Fatalf("%s gave %v, or the folder was changed", name, err)
		}
		return got, false
	}
	got, err = stateOf(ix)
	if err := errors.Join(err, ix.Close()); err != nil {
		t.Fatal(err)
	}
	return got, true
}

func flipped(data []byte, at int) []byte {
	data = bytes.Clone(data)
	data[at] ^= 1 << (at % 8)
	return data
}

func damageStride() int {
	if testing.Short() {
		return 7
	}
	return 1
}

func TestDamageToASyncedFolderIsRefused(t *testing.T) {
	tr, ix := twoLogs(t)
	tr.sync("Sync", ix.Sync())
	files := tr.disk.Files()
	other, _ := twoLogs(t)
	for name, data := range files {
		edits := [][]byte{nil, append(bytes.Clone(data[:len(data)-20]), make([]byte, 20)...)}
		if foreign := other.disk.Files()[name]; !bytes.Equal(foreign, data) {
			edits = append(edits, foreign)
		}
		for at := 0; at < len(data); at += damageStride() {
			edits = append(edits, data[:at], flipped(data, at))
		}
		for i, edited := range edits {
			if got, opened := openEdited(t, files, name, edited); opened {
				t.Fatalf("edit %d of %s opened as %v", i, name, got)
			}
		}
	}
}

func TestOnlyTheLastUnsyncedRecordMayBeTorn(t *testing.T) {
	tr, _ := twoLogs(t)
	files, beforeLast := tr.disk.Files(), tr.history[tr.acked-1]
	for _, name := range []string{olderLog, newerLog} {
		data := files[name]
		for at := 0; at < len(data); at += damageStride() {
			last := name == newerLog && at >= len(data)-putSize
			if got, opened := openEdited(t, files, name, flipped(data, at)); opened != last || (last && got != beforeLast) {
				t.Fatalf("a flip in byte %d of %s: opened %v, as %v", at, name, opened, got)
			}
			if got, opened := openEdited(t, files, name, data[:at]); last && (!opened || got != beforeLast) {
				t.Fatalf("%s cut at byte %d: opened %v, as %v", name, at, opened, got)
			}
		}
	}
}

func TestAnotherSegmentIsRefused(t *testing.T) {
	tr, _ := twoLogs(t)
	var file bytes.Buffer
	ix, err := Build(t.Context(), append(codeOf(1001), codeOf(9)...), nil, crashOptions)
	if err == nil {
		_, err = ix.WriteTo(&file)
	}
	if got, opened := openEdited(t, tr.disk.Files(), "00000001.segment", file.Bytes()); err != nil || opened {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestAFolderOfALaterReleaseIsRefused(t *testing.T) {
	tr, _ := twoLogs(t)
	files := tr.disk.Files()
	checkpoint := files["checkpoint"]
	checkpoint[8] = 3
	binary.LittleEndian.PutUint32(checkpoint[12:], crc32.ChecksumIEEE(checkpoint[:12]))
	if _, err := openDisk(faultdisk.New(files), Options{}, crashLimits); !errors.Is(err, ErrVersion) {
		t.Errorf("got %v", err)
	}
}

// Close syncs the log's mark too, so that even its last record cannot pass for a torn one.
func TestDamageAfterCloseAndAPowerCutIsRefused(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	tr.change(ix, 0, 1)
	tr.sync("Close", ix.Close())
	for range 20 {
		files := tr.disk.PowerCut(tr.luck).Files()
		if got, opened := openEdited(t, files, olderLog, flipped(files[olderLog], len(files[olderLog])-1)); opened {
			t.Fatalf("it opened as %v", got)
		}
	}
}

// Such a folder has the same names as one whose creation was killed.
func TestAFirstLogWithoutItsCheckpointIsKept(t *testing.T) {
	tr := newTrial(t, 0)
	ix := tr.open()
	tr.change(ix, 0, 1)
	tr.sync("Close", ix.Close())
	if got, opened := openEdited(t, tr.disk.Files(), "checkpoint", nil); opened {
		t.Errorf("it opened as %v", got)
	}
}

func TestAnOlderLogMustEndWhereItWasCut(t *testing.T) {
	tr, ix := twoLogs(t)
	const endSize = 5
	older := tr.disk.Files()[olderLog] // its mark is from before the sync, as a power cut may leave it
	if got, opened := openEdited(t, tr.disk.Files(), olderLog, append(bytes.Clone(older), 0)); opened {
		t.Errorf("with a byte past its end it opened as %v", got)
	}
	tr.sync("Sync", ix.Sync())
	if got, opened := openEdited(t, tr.disk.Files(), olderLog, older[:len(older)-endSize]); opened {
		t.Errorf("without its end it opened as %v", got)
	}
}

func TestImpossibleContentsWithRightChecksumsAreRefused(t *testing.T) {
	tooWide := []uint64{1 << 60}
	commit := func(ix *Index, edit func(*folder.Contents)) error {
		f, c := ix.life.Probe().Folder(), ix.life.Probe().Contents()
		edit(c)
		err := f.Prepare()
		f.Cut()
		return errors.Join(err, f.Commit(c))
	}
	for what, write := range map[string]func(*Index) error{
		"a deletion of an absent id": func(ix *Index) error { return ix.life.Probe().Folder().Append(7, nil) },
		"a wide code in the log":     func(ix *Index) error { return ix.life.Probe().Folder().Append(7, tooWide) },
		"a wide code in the checkpoint": func(ix *Index) error {
			return commit(ix, func(c *folder.Contents) { c.Rows = maps.All(map[uint64][]uint64{7: tooWide}) })
		},
		"a dead row past the last": func(ix *Index) error {
			return commit(ix, func(c *folder.Contents) { c.Segments[0].Dead = []uint32{1} })
		},
	} {
		disk := faultdisk.New(nil)
		ix, err := openDisk(disk, Options{Bits: 60}, live.Limits{FewestChanges: 100})
		if err == nil {
			err = errors.Join(ix.Add(0, []uint64{1}), ix.Compact(t.Context()), write(ix), ix.Close())
		}
		if err != nil {
			t.Fatal(err)
		}
		if _, err := openDisk(disk, Options{}, crashLimits); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s gave %v", what, err)
		}
	}
}

func TestACheckpointOfAnotherWidthThanItsSegmentIsRefused(t *testing.T) {
	tr, _ := twoLogs(t)
	files := tr.disk.Files()
	data := files["checkpoint"][:len(files["checkpoint"])-4]
	binary.LittleEndian.PutUint32(data[32:], 64*crashWords-1)
	files["checkpoint"] = binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	if _, err := openDisk(faultdisk.New(files), Options{}, crashLimits); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

// FuzzLog overwrites a part of a log and cuts it short. The folder must be refused, or open with all
// synced changes and some of the rest, in order.
func FuzzLog(f *testing.F) {
	for i := range uint16(8) {
		f.Add(i&1 != 0, i&2 != 0, 100*i, []byte("PD\x00\x00Z"), i&4*10)
	}
	f.Fuzz(func(t *testing.T, newer, synced bool, at uint16, patch []byte, cut uint16) {
		tr, ix := twoLogs(t)
		if synced {
			tr.sync("Sync", ix.Sync())
		}
		files, name := tr.disk.Files(), map[bool]string{false: olderLog, true: newerLog}[newer]
		data := bytes.Clone(files[name])
		start := int(at) % (len(data) + 1)
		data = append(data, patch[copy(data[start:], patch):]...)
		data = data[:len(data)-int(cut)%len(data)]
		if got, opened := openEdited(t, files, name, data); opened && !slices.Contains(tr.history[tr.synced:], got) {
			t.Errorf("got %v, want one of %v", got, tr.history[tr.synced:])
		}
	})
}

// FuzzCheckpoint gives a changed checkpoint a right checksum. Whatever opens must then work.
func FuzzCheckpoint(f *testing.F) {
	for at := uint16(0); at < 200; at += 5 {
		f.Add(at, []byte{0xff, 1})
	}
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		tr, ix := twoLogs(t)
		tr.failing(ix, "nothing")
		tr.sync("the checkpoint", ix.life.Probe().Checkpoint(t.Context()))
		files := tr.disk.Files()
		data := files["checkpoint"][:len(files["checkpoint"])-4]
		copy(data[int(at)%len(data):], patch)
		files["checkpoint"] = binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
		ix, err := openDisk(faultdisk.New(files), Options{}, crashLimits)
		if err == nil {
			err = errors.Join(ix.Compact(t.Context()), ix.Close())
		}
		if err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrVersion) {
			t.Error(err)
		}
	})
}
