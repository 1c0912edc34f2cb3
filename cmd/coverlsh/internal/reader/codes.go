package reader

import (
	"context"
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A File holds the codes of one input, and says how they were read.
type File struct {
	Report
	Width
	Codes []uint64 // back to back, ceil(Bits/64) words each

	// Sample may be given some codes of a saved index in place of Codes. They
	// show Unify how other files line up with it.
	Sample []uint64

	kind  string            // of fingerprint, as in guess.Set
	place func(bit int) int // likewise
}

// SampleSize is the most codes of a Sample that are looked at.
const SampleSize = guess.SampleSize

// Len returns the number of codes.
func (f *File) Len() int {
	if f.Bits == 0 {
		return 0
	}
	return len(f.Codes) / codeconv.Words(f.Bits)
}

// Codes reads the binary codes of the input. Those of each shard may have their own spelling.
func (in *Input) Codes(ctx context.Context, opts Options) (*File, error) {
	if opts.Bits != 0 {
		if err := value.CheckWidth(int64(opts.Bits)); err != nil {
			return nil, Locate(in.Name, err)
		}
	}
	files, warnings, err := in.files(anyEntry)
	if err != nil {
		return nil, err
	}
	var parts []*File
	err = in.eachSource(ctx, files, func(s *source) error {
		part, idFlag, err := readCodes(s, opts)
		if err == nil && opts.ID == "" && part.Len() > 0 {
			opts.ID = idFlag
		}
		parts = append(parts, part)
		return err
	})
	switch {
	case err != nil && in.IsMany() && len(parts) == 1 && !in.listing.isGlob && errors.Is(err, guess.ErrNoCodes):
		return nil, fmt.Errorf("%w; %s is a folder, whose files -jaccard compares as texts", err, in.Name)
	case err != nil:
		return nil, err
	case !in.IsMany():
		return parts[0], nil
	}
	f := &File{Report: Report{Name: in.Name, Warnings: warnings}}
	if err := f.join(parts); err != nil {
		return nil, err
	}
	return f, nil
}

// readCodes returns the codes of one file, and the value of -id that chooses the same ids.
func readCodes(s *source, opts Options) (_ *File, idFlag string, _ error) {
	t, err := newTable(s, guess.Codes, opts)
	if err != nil {
		return nil, "", err
	}
	f := &File{Report: Report{Name: s.name, Shards: []*Shard{t.shard}}}
	switch {
	case t.format == nil:
		err = f.readText(t)
	case t.format.codes != nil:
		err = t.format.codes(f, s, t.judge)
		t.shard.Rows = f.Len()
	default:
		if err = t.makePlan(); err == nil {
			err = (&codeReader{File: f, table: t}).read()
		}
	}
	if err != nil {
		return nil, "", err
	}
	if t.plan != nil {
		idFlag = t.plan.IDFlag
	}
	t.describe(&f.Report)
	return f, idFlag, f.pin(opts.Bits)
}

// join makes one file of shards, and takes their memory.
func (f *File) join(parts []*File) (err error) {
	if _, err = Unify(parts...); err != nil {
		return Locate(f.Name, err)
	}
	words := 0
	for _, part := range parts {
		words += len(part.Codes)
	}
	if err := room.NeedAddresses(8 * int64(words)); err != nil {
		return Locate(f.Name, err)
	}
	f.Width = parts[0].Width
	f.Codes = memory.Make[uint64](words)[:0]
	for _, part := range parts {
		if part.Len() > 0 && f.Len() > 0 && part.IDs.Labelled() != f.IDs.Labelled() {
			return Locate(part.Name, errMixedIDs)
		}
		if f.Len() == 0 {
			f.Width = part.Width
			f.kind = part.kind
		}
		f.addShard(&part.Report, part.Shards[0], true)
		for page := range part.IDs.Pages() {
			f.IDs.AddPage(*page)
		}
		f.Codes = append(f.Codes, part.Codes...)
		memory.Discard(part.Codes)
		part.Codes = nil
	}
	if rows, leftOut := f.leftOut(); !f.IDs.Labelled() {
		f.IDs.leaveOut(leftOut, rows)
	} else if len(parts) > 1 {
		f.warnOfRepeats("code", "codes") // as when each shard counts its own rows
	}
	return nil
}

// needCodes returns an error unless there is memory for so many codes.
func needCodes(rows, bits int) error { return room.Need(8 * int64(rows) * int64(codeconv.Words(bits))) }

// pin sets the width that the user gave, if any. Unless that leaves room for PubChem's length, it
// cuts that off.
func (f *File) pin(bits int) error {
	set := f.set()
	defer f.update(set)
	if bits < f.Bits {
		set.CutPubChemLength()
	}
	if bits == 0 {
		return nil
	}
	return set.Pin(bits)
}

// Unify brings files to one width and returns it, or says which two differ. It
// returns 0 bits if no file has a width. It may add to their warnings.
func Unify(files ...*File) (Width, error) {
	sets := make([]*guess.Set, len(files))
	for i, f := range files {
		sets[i] = f.set()
	}
	width, err := guess.Join(sets...)
	for i, f := range files {
		f.update(sets[i])
	}
	return width, err
}

func (f *File) set() *guess.Set {
	return &guess.Set{Name: f.Name, Width: f.Width, Codes: f.Codes, Spelling: f.Spelling, Warnings: f.Warnings, Type: f.kind, Sample: f.Sample, Place: f.place}
}

func (f *File) update(s *guess.Set) {
	f.Width = s.Width
	f.Codes = s.Codes
	f.Spelling = s.Spelling
	f.Warnings = s.Warnings
	f.place = s.Place
}
