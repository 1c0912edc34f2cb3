package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

const (
	stdinName   = "-"
	indexFormat = "coverlsh index"
)

// An input is one file argument: a file of codes, or a saved index.
type input struct {
	*reader.File // without codes while index is set
	names        names
	index        anyIndex
	built        indexHeader
	foreign      bool // the index has another program's Metadata
	ownIDs       bool // its ids are numbers that a program gave, and not those of rows
}

func (in *input) items() items { return items{bits: in.Bits, codes: in.Codes} }

// setItems replaces the items, and keeps the width.
func (in *input) setItems(it items) { in.Codes = it.codes }

// A stream is the bytes of a file argument. It reports the progress of reading, and ends
// it with the context.
type stream struct {
	name       string
	path       string // empty unless this is a regular file that can be opened again
	size, done int64  // the size is 0 if unknown

	ctx     context.Context
	console *console
	r       io.Reader
	close   func()
}

func (a *app) openStream(ctx context.Context, path string) (*stream, error) {
	s := &stream{name: "standard input", ctx: ctx, console: a.stderr, r: a.stdin, close: func() {}}
	if path != stdinName {
		f, err := osfile.Open(path)
		if err != nil {
			return nil, err
		}
		s.name, s.r, s.close = path, f, func() { _ = f.Close() } // only read
	}
	a.stderr.begin("reading")
	if f, ok := s.r.(*os.File); ok {
		switch info, err := f.Stat(); {
		case err != nil:
		case info.IsDir():
			s.close()
			return nil, fmt.Errorf("%s is a folder; name the files in it, or compare them as texts with -jaccard", s.name)
		case info.Mode().IsRegular():
			if s.size = info.Size(); s.size > 0 && path != stdinName {
				s.path = path
			}
		case isTerminal(f):
			a.stderr.begin("") // someone is typing
		}
	}
	return s, nil
}

func (s *stream) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := s.r.Read(p)
	s.done += int64(n)
	s.console.advance(s.done, s.size)
	return n, err
}

// open reads a file of codes or opens an index.
func (a *app) open(ctx context.Context, path string, opts reader.Options) (*input, error) {
	s, err := a.openStream(ctx, path)
	if err != nil {
		return nil, err
	}
	defer s.close()
	return a.read(s, opts)
}

// content undoes any gzip, and ends the reading before the memory is full.
func (s *stream) content() (*reader.Content, error) {
	content, err := reader.Decompress(s)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	gauge := &room.Gauge{R: content.Reader, RowBytes: limits.JoinBytes, Share: func() float64 {
		if s.size == 0 {
			return 0
		}
		return float64(s.done) / float64(s.size)
	}}
	content.Reader = bufio.NewReaderSize(gauge, content.Size())
	return content, nil
}

func (a *app) read(s *stream, opts reader.Options) (*input, error) {
	content, err := s.content()
	if err != nil {
		return nil, err
	}

	// A failed Peek fails again when the content is read.
	if head, _ := content.Peek(indexfile.HeadSize); startsLikeIndex(head) {
		path := s.path
		if content.Compression != "" {
			path = ""
		}
		return a.openIndex(s.name, path, head, content, opts.Bits)
	}

	opts.Size, opts.Path = s.size, s.path
	f, err := reader.Read(s.name, content, opts)
	if err != nil {
		return nil, err
	}
	a.warnOf(f)
	a.reportBad(f.Name, f.Problems, f.Skipped)
	if f.Len() == 0 {
		a.stderr.say("%s: warning: there are no codes in it", f.Name)
	}
	room.Tidy()
	return &input{File: f, names: namesOf(f.Len(), f.IDs)}, nil
}

// startsLikeIndex is also true of an index that is cut short in its first bytes.
func startsLikeIndex(head []byte) bool {
	n := min(len(head), len(indexfile.Magic))
	return n > 0 && string(head[:n]) == indexfile.Magic[:n]
}

// warnOf shows the warnings that files have gained since it was last called.
func (a *app) warnOf(files ...*reader.File) {
	for _, f := range files {
		a.warn(f.Name, f.Warnings)
		f.Warnings = nil
	}
}

func (a *app) warn(name string, warnings []string) {
	for _, warning := range warnings {
		a.stderr.say("%s: warning: %s", name, warning)
	}
}

// reportBad shows the first of the rows that -skip-bad has left out, and counts them.
func (a *app) reportBad(name string, problems []*reader.Error, skipped int) {
	for _, problem := range problems {
		a.stderr.say("%v", problem)
	}
	if len(problems) > 0 {
		a.stderr.say("%s: skipped %s", name, count(skipped, "bad row"))
	}
}

// peekIndex returns the first bytes of a stream if it is an index and not gzipped, or else nil.
func peekIndex(s *stream) []byte {
	head := make([]byte, indexfile.HeadSize)
	if n, _ := io.ReadFull(s, head); startsLikeIndex(head[:n]) { // opening it reports any error
		return head[:n]
	}
	return nil
}
