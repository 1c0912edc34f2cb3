package folder

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// first is the number of a new folder's log, and of the segment that its start file becomes.
const first = 1

// A Client is the index that a folder is opened for. Open calls its methods in this order.
type Client interface {
	// Start returns the settings in the file from which a new folder starts. It must keep none of the bytes.
	Start(data []byte) (format.Settings, error)
	// Agree returns the settings to use, given the folder's, which are nil for an empty one.
	// For a new folder it is called again, with those that it returned.
	Agree(stored *format.Settings) (format.Settings, error)
	// Attach takes the checkpoint's next segment, and reports whether it suits the settings and has
	// the dead rows. Its mapping is the client's once Open has succeeded.
	Attach(Entry) (suits bool, err error)
	// Restore takes the checkpoint's other rows.
	Restore(rows iter.Seq2[uint64, []uint64]) error
	// Replay makes a change of the log, which Append was given. The code's slice is reused.
	Replay(id uint64, code []uint64) error
}

// Open locks a folder, creates an index there if it has none, and recovers it. It changes
// nothing in a folder that it finds damaged.
func Open(d Disk, client Client) (*Folder, error) {
	// This first look spares a folder that is not ours even the lock's file.
	names, err := d.List()
	if err == nil && !slices.Contains(names, lockName) {
		err = checkOurs(names)
	}
	if err == nil {
		err = d.Lock()
	}
	if err != nil {
		return nil, err
	}
	f := &Folder{disk: d, lastSegment: first, held: map[uint64]bool{}}
	f.flushed.L = &f.mu
	if err := f.open(client); err != nil {
		_ = f.abandon() // the first error is the one to report
		return nil, err
	}
	return f, nil
}

// checkOurs refuses a folder that has no checkpoint, and more than a killed Open leaves.
func checkOurs(names []string) error {
	if slices.Contains(names, checkpointName) {
		return nil
	}
	if i := slices.IndexFunc(names, func(name string) bool { return swept.MatchString(name) && name != draftName && name != logName(first) }); i >= 0 {
		return errNoCheckpoint(names[i])
	}
	for _, name := range names {
		if !swept.MatchString(name) && !strings.HasPrefix(name, ".") && !slices.Contains([]string{lockName, StartName, "lost+found"}, name) {
			return fmt.Errorf("%w: the folder has no index, but has %q; give an empty folder or, to start from a saved index, one with only that file, named %s",
				rules.ErrFormat, name, StartName)
		}
	}
	return nil
}

func errNoCheckpoint(witness string) error {
	return fmt.Errorf("%w: it has %s, but %s is missing", errDamaged, witness, checkpointName)
}

func (f *Folder) open(client Client) error {
	names, err := f.disk.List()
	if err == nil {
		err = checkOurs(names)
	}
	if err == nil && !slices.Contains(names, checkpointName) {
		err = f.create(client, names)
	}
	if err != nil {
		return err
	}
	data, err := f.disk.Read(checkpointName)
	if err != nil {
		return err
	}
	firstLog, c, err := f.decodeCheckpoint(data)
	if err != nil {
		return err
	}
	if f.settings, err = client.Agree(&f.settings); err != nil {
		return err
	}
	if err = f.recover(client, c, firstLog, names); err != nil {
		for _, e := range c.Segments {
			e.Mapping.Retire() // nil for one that was not loaded
		}
	}
	return err
}

// create writes the first log and checkpoint. The checkpoint names the start file, if
// there is one, as a segment, and recovery then renames it.
func (f *Folder) create(client Client, names []string) (err error) {
	if slices.Contains(names, logName(first)) {
		data, err := f.disk.Read(logName(first))
		if err != nil {
			return err
		}
		if len(data) > logHeaderSize {
			return errNoCheckpoint(logName(first))
		}
	}
	var stored *format.Settings
	c := &Contents{Rows: func(func(uint64, []uint64) bool) {}}
	if slices.Contains(names, StartName) {
		s, err := f.load(StartName, first)
		if err != nil {
			return err
		}
		defer s.Mapping.Retire()
		settings, err := client.Start(s.Data)
		if err != nil {
			return fmt.Errorf("%s: %w", StartName, err)
		}
		if err := f.disk.SyncFile(StartName); err != nil {
			return err
		}
		stored = &settings
		c.Segments = []Entry{{Segment: s}}
	}
	if f.settings, err = client.Agree(stored); err != nil {
		return err
	}
	f.identity = rand.Uint64()
	l, err := createLog(f.disk, f.identity, first, f.settings.Words)
	if err != nil {
		return err
	}
	if err := l.file.Close(); err != nil {
		return err
	}
	if err := f.writeDraft(first, c); err != nil {
		return err
	}
	return f.publishDraft()
}

func (f *Folder) recover(client Client, c *Contents, firstLog uint64, names []string) error {
	starting := slices.Contains(names, StartName)
	if starting && (len(c.Segments) == 0 || c.Segments[0].number != first || slices.Contains(names, segmentName(first))) {
		return fmt.Errorf("%w: the folder has an index already, and %s too; move that file to an empty folder to start from it", rules.ErrOptions, StartName)
	}
	for i := range c.Segments {
		e := &c.Segments[i]
		name := segmentName(e.number)
		if starting && i == 0 {
			name = StartName
		}
		if err := f.loadEntry(client, e, name); err != nil {
			return err
		}
		f.held[e.number], f.named = true, append(f.named, e.number)
	}
	for _, name := range names { // a new segment must not take the name of one that is being swept
		if number, err := strconv.ParseUint(strings.TrimSuffix(name, segmentSuffix), 10, 63); err == nil {
			f.lastSegment = max(f.lastSegment, number)
		}
	}
	if err := client.Restore(c.Rows); err != nil {
		return fmt.Errorf("%w: %w", errContradiction, err)
	}
	logs, contents, err := f.replay(client, firstLog, names)
	if err != nil {
		return err
	}

	// All is sound, so the folder may now be changed.
	if starting {
		if err := f.disk.Rename(StartName, segmentName(first)); err != nil {
			return err
		}
	}
	if err := f.syncNames(); err != nil { // a killed process may have left the checkpoint's name unsynced
		return err
	}
	for i, l := range logs {
		if err := l.resume(f.disk, contents[i], f.failure()); err != nil {
			return err
		}
		f.logs = append(f.logs, l)
	}
	if f.failure() == nil {
		f.durable = f.appended
	}
	f.Sweep()
	return nil
}

// replay passes the client the changes of each log in turn, and returns those logs with their bytes.
func (f *Folder) replay(client Client, number uint64, names []string) (logs []*log, contents [][]byte, err error) {
	apply := func(id uint64, code []uint64) error {
		f.appended++
		return client.Replay(id, code)
	}
	end := endsCut
	for ; end == endsCut; number++ {
		l := &log{identity: f.identity, number: number, words: f.settings.Words}
		data, err := l.read(f.disk)
		if err == nil {
			end, err = l.replay(data, apply)
		}
		if err != nil {
			return nil, nil, err
		}
		logs, contents = append(logs, l), append(contents, data)
	}
	// A power cut may spare changes in a later log and lose the end of this one, but
	// not if they were synced. A log that is still being made has no sound header.
	last := logs[len(logs)-1]
	for ; slices.Contains(names, logName(number)); number++ {
		later := &log{identity: f.identity, number: number}
		data, err := later.read(f.disk)
		if err != nil && !errors.Is(err, errDamaged) {
			return nil, nil, err
		}
		if err == nil && (later.synced > logHeaderSize || (end == endsGarbled && len(data) > logHeaderSize)) {
			return nil, nil, last.damaged(fmt.Sprintf("is intact only up to byte %d, but %s has later changes", last.size, logName(number)))
		}
	}
	return logs, contents, nil
}
