// Package folder keeps an index in a folder, so that neither a kill nor a power cut
// loses what was promised. docs/durable.md specifies the files.
//
// The checkpoint is the index at one moment. It names the large segments, each an
// ordinary index file, and lists their dead rows. All other codes are in the checkpoint
// itself. The log has every change since then.
//
// A new checkpoint takes three steps, and changes wait only for the second:
//
//	Prepare   makes the next log
//	Cut       ends the current log, at the moment that the checkpoint describes
//	Commit    syncs the ended logs, renames the new checkpoint over the old, and removes what that alone needed
//
// Until the rename, recovery reads the old checkpoint and then each log in turn.
//
// Invariants:
//   - A file is synced, with its name, before anything refers to it.
//   - A file is removed only once no checkpoint that a power cut could bring back needs it.
//   - Nothing is appended after a failed write or sync, as the log's state is then unknown.
//     Only a checkpoint, which is written from memory, ends that.
package folder

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// ErrLocked means that the folder is open already.
var ErrLocked = errors.New("the folder is in use")

var errDamaged = fmt.Errorf("%w folder", rules.ErrDamaged)

const (
	lockName       = "lock"
	checkpointName = "checkpoint"
	draftName      = "checkpoint.tmp"
	segmentSuffix  = ".segment"
	// StartName is that of the index file from which a new folder starts.
	StartName = "start.coverlsh"
)

func logName(number uint64) string     { return fmt.Sprintf("%08d.log", number) }
func segmentName(number uint64) string { return fmt.Sprintf("%08d", number) + segmentSuffix }

// swept matches the files that are removed when nothing needs them.
var swept = regexp.MustCompile(`^([0-9]{8,}\.(log|segment)|checkpoint\.tmp)$`)

// A Folder is open, and locked. The steps of a checkpoint must not overlap each other or
// Close. All else is safe for concurrent use.
type Folder struct {
	disk     Disk
	identity uint64 // tells its logs from those of other folders
	settings format.Settings

	mu      sync.Mutex
	logs    []*log // that recovery would read; the last takes the changes
	next    *log   // between Prepare and Cut
	scratch []byte
	// These count changes since the checkpoint that Open found: all of them, those
	// that a power cut would spare, those before the last Cut, and those in the checkpoint.
	appended, durable, cut, committed int64
	flushing                          bool
	flushed                           sync.Cond // flushing has ended

	lastSegment uint64
	held        map[uint64]bool // the segments that the index uses, or is writing
	named       []uint64        // those of any checkpoint that the disk may have
}

// Append logs that an id has a code, or with a nil code that it is deleted. Once it has
// returned nil, the change survives the death of the process.
func (f *Folder) Append(id uint64, code []uint64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.failure(); err != nil {
		return err
	}
	f.scratch = appendChange(f.scratch[:0], id, code)
	err := f.current().append(&f.scratch)
	if err == nil {
		f.appended++
	}
	return err
}

func (f *Folder) current() *log { return f.logs[len(f.logs)-1] }

func (f *Folder) failure() error {
	for _, l := range f.logs {
		if l.failure != nil {
			return l.failure
		}
	}
	return nil
}

// Backlog returns the number of changes that recovery would replay, and whether
// a failure keeps the log from taking more.
func (f *Folder) Backlog() (changes int64, failed bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.appended - f.committed, f.failure() != nil
}

// Sync makes the changes so far survive a power cut. Calls that arrive during
// one flush share the next.
func (f *Folder) Sync() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	wanted := f.appended
	for f.flushing && f.durable < wanted {
		f.flushed.Wait()
	}
	if f.durable >= wanted {
		return nil
	}
	return f.flush(f.logs, f.appended)
}

// flush syncs some logs from the oldest on, which hold the given count of changes. It lets go of
// the lock meanwhile.
func (f *Folder) flush(logs []*log, changes int64) error {
	f.flushing = true
	defer func() {
		f.flushing = false
		f.flushed.Broadcast()
	}()
	// A log that was cut before these changes has its final size, and no later log has any of them.
	for _, l := range logs {
		if size := l.size; l.syncFailure == nil && l.synced < size {
			f.mu.Unlock()
			err := l.sync(size)
			f.mu.Lock()
			if err != nil {
				l.failure, l.syncFailure = err, err
			}
		}
		if l.syncFailure != nil {
			return l.syncFailure
		}
	}
	f.durable = max(f.durable, changes)
	return nil
}

func (f *Folder) awaitFlush() {
	for f.flushing {
		f.flushed.Wait()
	}
}

// Prepare begins a checkpoint.
func (f *Folder) Prepare() error {
	f.mu.Lock()
	number := f.current().number + 1
	f.mu.Unlock()
	if f.next != nil { // an earlier checkpoint did not need it
		return nil
	}
	next, err := createLog(f.disk, f.identity, number, f.settings.Words)
	f.next = next
	return err
}

// Cut fixes the moment of the checkpoint, after Prepare: it has the changes so far and no others.
func (f *Folder) Cut() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cut = f.appended
	last := f.current()
	if last.size == logHeaderSize && last.failure == nil {
		return // so that checkpoints that keep failing do not pile up logs
	}
	if f.failure() == nil {
		f.scratch = append(f.scratch[:0], endKind)
		_ = last.append(&f.scratch) // a failure stays in the log, and holds changes back until Commit
	}
	f.logs, f.next = append(f.logs, f.next), nil
}

// Commit writes the contents of the index as of Cut. Their segments must not have been
// swept, which no other step does between the two.
func (f *Folder) Commit(c *Contents) error {
	var segments []uint64
	for _, s := range c.Segments {
		segments = append(segments, s.number)
	}
	f.mu.Lock()
	first := f.current().number
	f.mu.Unlock()
	if err := f.writeDraft(first, c); err != nil {
		return err
	}
	f.flushCutLogs()
	f.named = append(f.named, segments...) // whether or not the rest succeeds, the disk may have it
	if err := f.publishDraft(); err != nil {
		return err
	}
	f.named = segments

	f.mu.Lock()
	f.awaitFlush()
	old := f.logs[:len(f.logs)-1]
	f.logs = []*log{f.current()}
	f.committed, f.durable = f.cut, max(f.durable, f.cut)
	f.mu.Unlock()
	for _, l := range old {
		_ = l.file.Close() // nothing depends on it now
	}
	return nil
}

// flushCutLogs syncs the logs that a checkpoint is about to replace. Their changes will count
// as durable, and must be so even if the system brings the old checkpoint back.
func (f *Folder) flushCutLogs() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.awaitFlush()
	_ = f.flush(f.logs[:len(f.logs)-1], f.cut) // only the checkpoint can make up for a failure
}

func (f *Folder) publishDraft() error {
	if err := f.disk.Rename(draftName, checkpointName); err != nil {
		return err
	}
	return f.syncNames()
}

// syncNames makes the folder's names durable, above all that of the checkpoint. Some file
// systems cannot sync a folder, but sync a file's name with the file.
func (f *Folder) syncNames() error {
	if err := f.disk.Sync(); err != nil {
		return err
	}
	return f.disk.SyncFile(checkpointName)
}

// Sweep removes the files that nothing needs, as far as it can. It counts as a step of
// a checkpoint, and belongs after one, failed or not.
func (f *Folder) Sweep() {
	names, _ := f.disk.List() // first, so that a segment begun later is not among them
	needed := map[string]bool{}
	f.mu.Lock()
	for number := range f.held {
		needed[segmentName(number)] = true
	}
	for _, l := range f.openLogs() {
		needed[logName(l.number)] = true
	}
	f.mu.Unlock()
	for _, number := range f.named {
		needed[segmentName(number)] = true
	}
	for _, name := range names {
		if swept.MatchString(name) && !needed[name] {
			_ = f.disk.Remove(name)
		}
	}
}

func (f *Folder) openLogs() []*log {
	if f.next == nil {
		return f.logs
	}
	return append(slices.Clone(f.logs), f.next)
}

// Close syncs the folder and unlocks it. Only Sync may be called later.
func (f *Folder) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.awaitFlush()
	err := f.flush(f.logs, f.appended)
	if err == nil {
		err = f.current().file.Sync() // once more, for its mark
	}
	return errors.Join(err, f.abandon())
}

// abandon closes the files and unlocks the folder.
func (f *Folder) abandon() (err error) {
	for _, l := range f.openLogs() {
		err = errors.Join(err, l.file.Close())
	}
	return errors.Join(err, f.disk.Unlock())
}
