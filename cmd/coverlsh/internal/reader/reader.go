// Package reader reads codes, texts and vectors from the files that people keep them in.
// docs/formats.md gives the rules as users see them.
//
// An [Input] is a file, a stream, or a folder or glob of shards. A format is told by its content.
// A file goes through a row of stages, whatever it is read for:
//
//	text     bytes to text: compression, encodings and line ends, a window at a time
//	records  text to rows of fields: delimited lines, JSON and FPS
//	guess    every judgement of what a file holds, from a sample of its rows
//	value    a field to a token, a list or floats
//	convert  tokens and lists to the words of codes
//
// The binary formats in formats.go enter as a table of rows, or as a finished array.
//
// Once the sample has given a plan, pipeline.go cuts the text into pieces, which all workers parse
// and which are then collected in order. So a result does not depend on the number of workers. Only
// items and ids are kept, and on request the place of each record, for [Shard.Copy].
//
// A row is a record of data, counted from 0. An item is a code, a text or a vector, and its
// position counts only the rows that became one.
package reader

import (
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/convert"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

type (
	// Notation is how codes are spelled in text. It is a flag.Value.
	Notation = value.Notation
	// Encoding is how the bytes of a text file spell its characters. It is a flag.Value.
	Encoding = text.Encoding
	// A Width is the width of a file's codes, and how firmly the file fixes it.
	Width = guess.Width
	// Content is what a file holds, once any compression is undone.
	Content = text.Content
)

// Options settle what an input leaves open. The zero value detects everything.
type Options struct {
	Column   string // the items' column: a name, a path, a number from 1, or a range of numbers
	ID       string // the id column likewise, or "0" for row numbers
	Encoding Encoding
	SkipBad  bool   // count bad rows instead of failing at the first
	Places   bool   // note where the records are, for Shard.Copy
	Command  string // as it was typed, with "-" for the file, for the commands that errors suggest

	Notation Notation // how codes are spelled in text
	Bits     int      // the width of the codes
	BaseBits int      // that of the codes which they will meet, if known; it divides a flat array

	Lines bool // each line is one text
}

func (o *Options) judge(kind guess.Kind) *guess.Judge {
	return &guess.Judge{Flags: guess.Flags{
		Kind: kind, Column: o.Column, ID: o.ID, SkipBad: o.SkipBad,
		Notation: o.Notation, Bits: o.Bits, BaseBits: o.BaseBits, Lines: o.Lines && kind == guess.Texts,
	}}
}

// A Report names the items of an input, and says how they were read.
type Report struct {
	Name   string
	IDs    IDs      // by position
	Shards []*Shard // one for a single file, and none for a folder of plain texts

	Format   string   // such as "CSV, comma-separated, UTF-8"
	Spelling string   // where the items were and how they were written
	IDSource string   // where the ids were; empty for row numbers
	Skipped  int      // bad rows that SkipBad has left out; of codes, also the empty ones
	Problems []*Error // the first few of them, under SkipBad
	Warnings []string // guesses that the user should know of
}

// maxProblems is the most bad rows that a Report lists.
const maxProblems = convert.FewFaults

// An Error says what is wrong with a file, and where.
type Error struct {
	Name string
	Line int  // from 1, or the row of a binary table; 0 if the error is of the whole file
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
