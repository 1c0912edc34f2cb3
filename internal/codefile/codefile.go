// Package codefile reads binary codes from the files that people keep them in.
// docs/formats.md gives the rules as users see them.
//
// A format is told by its content. Binary formats (.npy, FAISS) declare their
// shape. Text formats (lines, CSV, JSON) are turned into a table of fields and
// walked twice: once to tally what each column holds, and, when the tallies have
// settled the code column with its notation and width, once to convert it. What
// the tallies leave open is an error that names the command's flag for it.
package codefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// Options settle what a file leaves open. The zero value detects everything.
type Options struct {
	Column   string   // the code column: a name, or a number from 1
	ID       string   // the id column likewise, or "0" for row numbers
	Notation Notation // how codes are spelled in text
	Bits     int      // the width of the codes
	SkipBad  bool     // count bad rows instead of failing at the first
	Size     int64    // the size of the input if known, to allocate once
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
	Skipped  int      // bad rows left out under SkipBad
	Problems []*Error // the first few of them
	Warnings []string // guesses that the user should know of
}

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
	Row  bool // SkipBad would go on past it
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
		opts.Size = info.Size()
	}
	return Read(path, f, opts)
}

// Read reads r to its end. The name is for messages; every error is an *Error.
func Read(name string, r io.Reader, opts Options) (*File, error) {
	f := &File{Name: name}
	if err := f.read(r, opts); err != nil {
		var located *Error
		if !errors.As(err, &located) {
			located = &Error{Err: err}
		}
		located.Name = name
		return nil, located
	}
	return f, nil
}

func (f *File) read(r io.Reader, opts Options) error {
	if opts.Bits < 0 || opts.Bits > codeconv.MaxBits {
		return errTooWide(int64(opts.Bits))
	}
	in, err := Decompress(r)
	if err != nil {
		return err
	}
	head, err := in.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	switch {
	case bytes.HasPrefix(head, []byte(npyMagic)):
		err = f.readNPY(in, opts)
	case isFAISS(head):
		err = f.readFAISS(in, opts)
	default:
		if err = refuseForeign(head); err == nil {
			err = f.readText(in.Reader, head, opts)
		}
	}
	if err != nil {
		return err
	}
	if in.Gzipped {
		f.Format += ", gzipped"
	}
	if opts.Bits != 0 {
		return f.pin(opts.Bits)
	}
	return nil
}

// sniffSize is how much of a file tells its format and encoding.
const sniffSize = 512

func errTooWide(bits int64) error {
	return fmt.Errorf("a width of %d bits is outside the limit of 1 to %d", bits, codeconv.MaxBits)
}

func (f *File) warn(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}
