package livetest

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/live"
	"github.com/coverlsh/coverlsh/index/internal/live/folder"
	"github.com/coverlsh/coverlsh/index/internal/live/folder/faultdisk"
)

// A script is a fixed series of changes to so many ids. Change n gives id n%ids the row n, or deletes it.
type script struct{ ids uint64 }

func (s script) deletes(n uint64) bool { return n%7 == 3 }

func (s script) apply(m model, n uint64) {
	if s.deletes(n) {
		delete(m, n%s.ids)
	} else {
		m[n%s.ids] = n
	}
}

func (k Kind[I, R]) play(ix I, s script, n uint64) error {
	if s.deletes(n) {
		ix.Delete(n % s.ids)
		return nil
	}
	return ix.Put(n%s.ids, k.Row(n))
}

// compareWithScript is compare for an index that has had the first least changes, and perhaps more, up to most.
func (k Kind[I, R]) compareWithScript(ix I, s script, least, most uint64) error {
	m := model{}
	for n := range least {
		s.apply(m, n)
	}
	err := k.compare(ix, m)
	for n := least; n < most && err != nil; n++ {
		s.apply(m, n)
		err = k.compare(ix, m)
	}
	if err != nil {
		return fmt.Errorf("the index is not as after %d to %d changes: %w", least, most, err)
	}
	return nil
}

// These tell a child process its folder, and its first change.
const folderVariable, firstVariable = "LIVETEST_FOLDER", "LIVETEST_FIRST"

// kills starts a process that changes a folder, finds that folder locked, and kills the process.
func (k Kind[I, R]) kills(t *testing.T) {
	s := script{ids: 5003}
	if dir := os.Getenv(folderVariable); dir != "" {
		k.playUntilKilled(t, dir, s)
	}
	if testing.Short() {
		t.Skip("an emulated test cannot start itself")
	}
	dir := t.TempDir()
	rng := rand.New(rand.NewPCG(3, 4))
	next := uint64(0)
	for range 12 {
		child := exec.Command(os.Args[0], "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
		child.Env = append(os.Environ(), folderVariable+"="+dir, fmt.Sprint(firstVariable, "=", next))
		out, err := child.StdoutPipe()
		must(t, err)
		must(t, child.Start())
		t.Cleanup(func() { _ = child.Process.Kill() }) // it is dead, unless the test has failed
		last := next + rng.Uint64N(3000)
		for lines := bufio.NewScanner(out); lines.Scan(); next++ {
			if lines.Text() != fmt.Sprint(next) {
				t.Fatalf("the child said %q", lines.Text())
			}
			if next == last {
				if _, err := k.openFolder(dir); !errors.Is(err, folder.ErrLocked) {
					t.Errorf("a second process got %v", err)
				}
				must(t, child.Process.Kill())
			}
		}
		if child.Wait() == nil || next <= last {
			t.Fatal("the child was not killed")
		}
		ix := k.opened(t)(k.openFolder(dir))
		must(t, k.compareWithScript(ix, s, next, next+1))
		must(t, ix.Close())
	}
}

// playUntilKilled prints the number of each change once that has returned.
func (k Kind[I, R]) playUntilKilled(t *testing.T, dir string, s script) {
	ix := k.opened(t)(k.openFolder(dir))
	n, err := strconv.ParseUint(os.Getenv(firstVariable), 10, 64)
	for ; err == nil; n++ {
		must(t, k.play(ix, s, n))
		_, err = fmt.Println(n)
	}
	t.Fatal(err)
}

// crashes checks what a kill and a power cut would leave before each step of a disk.
func (k Kind[I, R]) crashes(t *testing.T) {
	s := script{ids: 11}
	luck := rand.New(rand.NewPCG(5, 6))
	var returned, synced atomic.Uint64
	recovers := func(event string, disk *faultdisk.Disk, least uint64) {
		ix, err := k.OpenDisk(disk, live.DefaultLimits)
		if err == nil {
			err = k.compareWithScript(ix, s, least, returned.Load()+1)
			err = errors.Join(err, ix.Close())
		}
		if err != nil {
			t.Errorf("after %s: %v", event, err)
		}
	}
	disk := faultdisk.New(nil)
	disk.Before = func(step, name string) error {
		recovers("a kill before "+step+" "+name, disk.Kill(), returned.Load())
		recovers("a power cut before "+step+" "+name, disk.PowerCut(luck), synced.Load())
		return nil
	}
	ix := k.opened(t)(k.OpenDisk(disk, veryOften))
	for n := range uint64(scaled(90)) {
		must(t, k.play(ix, s, n))
		returned.Store(n + 1)
		switch {
		case n%20 == 19:
			must(t, ix.Compact(t.Context()))
			synced.Store(n + 1)
		case n%6 == 5:
			must(t, ix.Sync())
			synced.Store(n + 1)
		}
	}
	must(t, ix.Close())
}

func (k Kind[I, R]) fullDisk(t *testing.T) {
	errFull := errors.New("no space left")
	var full atomic.Bool
	disk := faultdisk.New(nil)
	disk.Before = func(step, _ string) error {
		if full.Load() && (step == "write" || step == "create") {
			return errFull
		}
		return nil
	}
	ix := k.opened(t)(k.OpenDisk(disk, often))
	m := k.filled(t, ix, 30)

	full.Store(true)
	const fresh, present = 20000, 0
	_, added, addErr := k.AddIfNew(ix, fresh, k.Row(fresh))
	if added || ix.Delete(present) {
		t.Error("a change was made without the log")
	}
	for call, err := range map[string]error{
		"AddIfNew": addErr,
		"Add":      ix.Add(fresh, k.Row(fresh)),
		"Put":      ix.Put(present, k.Row(fresh)),
		"Compact":  ix.Compact(t.Context()),
		"Sync":     ix.Sync(),
	} {
		if !errors.Is(err, errFull) {
			t.Errorf("on a full disk, %s gave %v", call, err)
		}
	}
	must(t, k.compare(ix, m))

	full.Store(false)
	must(t, ix.Compact(t.Context())) // which outlasts any checkpoint that met the full disk
	if err := ix.Sync(); !errors.Is(err, errFull) {
		t.Errorf("Sync forgot the refused deletion, and gave %v", err)
	}
	if !ix.Delete(present) {
		t.Error("Delete still fails")
	}
	delete(m, present)
	must(t, ix.Add(fresh, k.Row(fresh)))
	m[fresh] = fresh
	must(t, ix.Close())
	must(t, k.compare(k.opened(t)(k.OpenDisk(disk, often)), m))
}
