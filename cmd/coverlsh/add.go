package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

func (a *app) add(ctx context.Context, files []string) error {
	if a.out, files = files[0], files[1:]; a.out == stdinName {
		return usagef("INDEX must be a file, as it is saved again")
	}
	args, err := a.locateForSaving(files)
	if err != nil {
		return err
	}
	lock, err := a.lock(ctx, a.out)
	if err != nil {
		return err
	}
	defer lock.Close() //nolint:errcheck // only read
	old, err := a.openToExtend(a.out, lock)
	if err != nil {
		return err
	}
	reading := a.reading
	reading.BaseBits = old.Nominal()
	inputs, err := a.readAll(ctx, args, reading)
	if err != nil {
		return err
	}
	width, err := a.unify(append([]*input{old}, inputs...)...)
	if err != nil {
		return err
	}
	added := 0
	for _, in := range inputs {
		added += in.Len()
	}
	all, ids, err := old.contents(added)
	if err != nil {
		return err
	}
	e := newExtension(old.names, ids)
	for _, in := range inputs {
		if err := e.add(in); err != nil {
			return fmt.Errorf("%s: %w", a.out, err)
		}
		all.append(in.items())
		in.setItems(items{})
	}
	err = a.save(ctx, &collection{items: all, declaredBits: width.Declared, names: e.names}, e.ids)
	if errors.Is(err, index.ErrTooLarge) && a.maxMemory > 0 && a.maxMemory == old.built.maxMemory {
		err = fmt.Errorf("%s keeps the budget that it was built with: %w", a.out, err)
	}
	return err
}

// lock waits until no other add works on the index at path, which would lose the codes of one.
// The lock ends when the file is closed.
func (a *app) lock(ctx context.Context, path string) (*os.File, error) {
	a.stderr.begin("waiting for another add")
	for {
		f, err := osfile.Open(path)
		if err != nil {
			return nil, err
		}
		switch err := osfile.TryLock(f); {
		case errors.Is(err, osfile.ErrLocked):
		case err != nil:
			a.stderr.say("%s: warning: it cannot be locked, so run no other add on it meanwhile: %v", path, err)
			return f, nil
		case isAt(f, path):
			return f, nil
		}
		_ = f.Close() // only opened
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// isAt reports whether f has not been replaced since it was opened.
func isAt(f *os.File, path string) bool {
	opened, err1 := f.Stat()
	current, err2 := os.Stat(path)
	return err1 == nil && err2 == nil && os.SameFile(opened, current)
}

// openToExtend opens the index in a file, and takes the settings that it was built with.
func (a *app) openToExtend(path string, file io.Reader) (*input, error) {
	a.stderr.begin("reading")
	head := make([]byte, indexfile.HeadSize)
	n, _ := io.ReadFull(file, head) // opening it reports any error
	head = head[:n]
	if !startsLikeIndex(head) {
		return nil, fmt.Errorf("%s is not an index as coverlsh build saves it; the index comes first, and then the files to add", path)
	}
	old, err := a.openIndex(path, path, head, nil, a.reading.Bits)
	if err != nil {
		return nil, err
	}
	if old.foreign {
		return nil, fmt.Errorf("%s has the Metadata of another program, which saving ids there would destroy", path)
	}
	a.criterion = old.built.criterion
	a.maxMemory = cmp.Or(a.maxMemory, old.built.maxMemory)
	return old, a.checkTogether()
}

// An extension gives new codes their ids in an index, and names in the style of the old ones.
type extension struct {
	names    names
	ids      []uint64          // of all the codes, which ascend
	prefixed bool              // the index was built from several files
	last     map[string]uint64 // for each prefix, the highest number after it
	name     []byte
}

func newExtension(n names, ids []uint64) *extension {
	e := &extension{names: n, ids: ids, prefixed: len(n) > 0 && n[0].prefix != "", last: map[string]uint64{}}
	for _, id := range ids {
		e.note(n, id)
	}
	return e
}

// note keeps the highest name that is a number, or a label that reads as one.
func (e *extension) note(n names, id uint64) {
	prefix := ""
	if s := n.find(id); s != nil {
		prefix = s.prefix
	}
	e.name, _ = n.append(e.name[:0], id)
	if digits := e.name[len(prefix):]; len(digits) > 0 && len(bytes.TrimLeft(digits, "0123456789")) == 0 {
		if number, err := strconv.ParseUint(string(digits), 10, 64); err == nil {
			e.last[prefix] = max(e.last[prefix], number)
		}
	}
}

// add takes the names of a file's codes.
func (e *extension) add(in *input) error {
	more, prefix := in.names, ""
	if e.prefixed && !slices.ContainsFunc(more, func(s source) bool { return s.prefix != "" }) {
		prefix = prefixOf(in.path)
	}
	for i := range more {
		s := &more[i]
		last, numbered := e.last[prefix+s.prefix]
		if rows := int(s.end - s.start); numbered && !s.ids.Labelled() && !in.ownIDs && rows > 0 {
			if s.ids.Number(rows-1) >= math.MaxUint64-last {
				return errNoIDs
			}
			for j := range s.ids.Numbers {
				s.ids.Numbers[j] += last + 1
			}
			s.ids.First += last + 1
		}
	}
	start := e.names.end()
	if n := len(e.ids); n > 0 && e.ids[n-1] >= start {
		start = min(e.ids[n-1], math.MaxUint64-1) + 1
	}
	if more.end() > math.MaxUint64-start {
		return errNoIDs
	}
	e.names = e.names.with(more, start, prefix)
	for row := range more.end() {
		e.ids = append(e.ids, start+row)
		e.note(e.names, start+row)
	}
	return nil
}

var errNoIDs = errors.New("its ids leave no room for more below 2^64")
