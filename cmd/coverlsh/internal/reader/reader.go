// Package reader reads binary codes from the files that people keep them in.
// docs/formats.md gives the rules as users see them.
//
// A format is told by its content. The work is done by a row of packages:
//
//	text     bytes to text: gzip, encodings and line ends, a window at a time
//	records  text to rows of fields: delimited lines, JSON and FPS
//	arrays   the binary formats, which declare their shape: .npy and FAISS
//	guess    every judgement of what a file holds, as tables of rules
//	convert  values to the words of codes
//
// They share package value, which parses one value. This package runs them in
// turn. A text is walked once, and only its ids and its codes are kept.
package reader

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

type (
	// Notation is how codes are spelled in text. It is a flag.Value.
	Notation = value.Notation
	// A Width is the width of a file's codes, and how firmly the file fixes it.
	Width = guess.Width
	// Content is what a file holds, once any gzip is undone.
	Content = text.Content
)

// Decompress returns the content of r. A caller may peek at it, and pass it to Read.
func Decompress(r io.Reader) (*Content, error) { return text.Decompress(r) }

// Options settle what a file leaves open. The zero value detects everything.
type Options struct {
	Column   string   // the code column: a name, a number from 1, or a range of numbers
	ID       string   // the id column likewise, or "0" for row numbers
	Notation Notation // how codes are spelled in text
	Bits     int      // the width of the codes
	SkipBad  bool     // count bad rows instead of failing at the first
	Size     int64    // the size of the input if known, to allocate once
	Path     string   // of the input if it is a file, for the commands that errors suggest
}

// A File holds the codes of one file, and says how they were read.
type File struct {
	Name string
	Width
	Codes []uint64 // back to back, ceil(Bits/64) words each
	IDs   IDs

	Format   string   // such as "CSV, comma-separated, UTF-8"
	Spelling string   // where the codes were and how they were written
	IDSource string   // where the ids were; empty for row numbers
	Skipped  int      // rows left out: those with no code, and bad ones under SkipBad
	Problems []*Error // the first few of them, under SkipBad
	Warnings []string // guesses that the user should know of

	// Sample may be given some codes of a saved index in place of Codes. They
	// show Unify how other files line up with it.
	Sample []uint64

	place func(bit int) int // as in guess.Set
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

// An Error says what is wrong with a file, and where.
type Error struct {
	Name string
	Line int  // from 1; 0 if the error is of the whole file
	Row  bool // SkipBad would go on past it, and keep most of the rows
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.Name, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.Name, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// ReadFile reads the file at path.
func ReadFile(path string, opts Options) (*File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		opts.Size, opts.Path = info.Size(), path
	}
	return Read(path, f, opts)
}

// Read reads r to its end. The name is for messages; every error is an *Error.
func Read(name string, r io.Reader, opts Options) (*File, error) {
	f := &File{Name: name}
	if err := f.read(r, opts); err != nil {
		return nil, Locate(name, err)
	}
	return f, nil
}

// Locate returns err as an *Error of the named file, with its line if it has one.
func Locate(name string, err error) *Error {
	located := &Error{Err: err}
	if atLine := (*text.LineError)(nil); errors.As(err, &atLine) {
		located = &Error{Line: atLine.Line, Err: atLine.Err}
	}
	errors.As(err, &located)
	located.Name = name
	return located
}

func (o *Options) judge() *guess.Judge {
	return &guess.Judge{Flags: guess.Flags{Column: o.Column, ID: o.ID, Notation: o.Notation, Bits: o.Bits, SkipBad: o.SkipBad}}
}

func (f *File) read(r io.Reader, opts Options) error {
	if opts.Bits != 0 {
		if err := value.CheckWidth(int64(opts.Bits)); err != nil {
			return err
		}
	}
	in, err := Decompress(r)
	if err != nil {
		return err
	}
	head, err := in.Peek(in.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if in.Gzipped {
		opts.Path = ""
	}
	judge := opts.judge()
	switch {
	case arrays.IsNPY(head):
		err = f.readNPY(in, opts.Size, judge)
	case arrays.IsFAISS(head):
		err = f.readFAISS(in, opts.Size, judge)
	default:
		if err = text.RefuseForeign(head, opts.Path); err == nil {
			err = f.readText(in.Reader, head[:min(len(head), text.SniffSize)], opts.Size, judge)
		}
	}
	if f.Warnings = judge.Warnings; err != nil {
		return err
	}
	if in.Gzipped {
		f.Format += ", gzipped"
	}
	return f.pin(opts.Bits)
}

// needCodes returns an error unless there is memory for so many codes.
func needCodes(rows, bits int) error { return room.Need(8 * int64(rows) * int64(codeconv.Words(bits))) }

// pin sets the width that the user gave, if any.
func (f *File) pin(bits int) error {
	if bits == 0 {
		return nil
	}
	set := f.set()
	defer f.update(set)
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
	return &guess.Set{Name: f.Name, Width: f.Width, Codes: f.Codes, Spelling: f.Spelling, Warnings: f.Warnings, Sample: f.Sample, Place: f.place}
}

func (f *File) update(s *guess.Set) {
	f.Width, f.Codes, f.Warnings, f.place = s.Width, s.Codes, s.Warnings, s.Place
}
