package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"regexp"
	"sync"
	"time"

	"github.com/coverlsh/coverlsh/internal/osfile"
)

// A writer holds the lock of its temporary file, so one whose lock is free is abandoned.
// Older releases take no lock, and their names lack "locked". Their files count as
// abandoned once nobody has written to them for unlockedGrace.
var temporaryName = regexp.MustCompile(`^\.coverlsh-(locked-)?[0-9a-f]{16}\.tmp$`)

const unlockedGrace = time.Hour

// createTemporary returns a new, locked file in dir, which is empty or ends in a separator.
func createTemporary(dir string, mode fs.FileMode) (*os.File, error) {
	for {
		f, err := osfile.Create(fmt.Sprintf("%s.coverlsh-locked-%016x.tmp", dir, rand.Uint64()), mode)
		if err != nil {
			return nil, err
		}
		// Where locks fail, they fail for removeAbandoned too, which then removes nothing.
		if !errors.Is(osfile.TryLock(f), osfile.ErrLocked) {
			if _, err := os.Lstat(f.Name()); !errors.Is(err, fs.ErrNotExist) {
				return f, nil
			}
		}
		_ = f.Close() // another writer found it before it was locked, and removes it
	}
}

// namesPerWrite is how many a write lists at most, on average. A folder with more is listed by
// only some writes, or filling it would take quadratic time.
const namesPerWrite = 1024

var crowded sync.Map // from each such folder to the number of its names

// removeAbandoned removes what it can of the temporary files that killed writers left in dir.
func removeAbandoned(dir string) {
	if names, ok := crowded.Load(dir); ok && rand.IntN(names.(int)) >= namesPerWrite {
		return
	}
	entries, _ := os.ReadDir(cmp.Or(dir, "."))
	if crowded.Delete(dir); len(entries) > namesPerWrite {
		crowded.Store(dir, len(entries))
	}
	for _, entry := range entries {
		match := temporaryName.FindStringSubmatch(entry.Name())
		if match == nil || !entry.Type().IsRegular() {
			continue
		}
		if info, err := entry.Info(); err != nil || (match[1] == "" && time.Since(info.ModTime()) < unlockedGrace) {
			continue
		}
		if f, err := osfile.Open(dir + entry.Name()); err == nil {
			if osfile.TryLock(f) == nil {
				_ = os.Remove(f.Name())
			}
			_ = f.Close()
		}
	}
}
