package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
	"github.com/coverlsh/coverlsh/internal/indexfile"
	"github.com/coverlsh/coverlsh/internal/osfile"
)

const (
	stdinName   = "-"
	indexFormat = "coverlsh index"
)

// An input is one file argument: a file of codes, or a saved index.
type input struct {
	*codefile.File // without codes while index is set
	names          names
	index          savedIndex
}

// open reads a file of codes or opens an index, which the caller must close.
func (a *app) open(ctx context.Context, path string, opts codefile.Options) (*input, error) {
	r, name := a.stdin, "standard input"
	if path != stdinName {
		f, err := osfile.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close() //nolint:errcheck // only read
		r, name = f, path
	}
	a.stderr.begin("reading")
	var size int64 // of a regular file
	if f, ok := r.(*os.File); ok {
		switch info, err := f.Stat(); {
		case err != nil:
		case info.IsDir():
			return nil, fmt.Errorf("%s is a folder; name the files in it", name)
		case info.Mode().IsRegular():
			size = info.Size()
		case isTerminal(f):
			a.stderr.begin("") // someone is typing
		}
	}
	content, err := codefile.Decompress(&meter{ctx: ctx, r: r, console: a.stderr, total: size})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}

	// A failed Peek fails again when the content is read.
	if head, _ := content.Peek(indexfile.HeadSize); startsLikeIndex(head) {
		if path == stdinName || size == 0 || content.Gzipped {
			path = ""
		}
		return a.openIndex(name, path, head, content, opts.Bits)
	}

	if opts.Size = size; size > 0 && path != stdinName {
		opts.Path = path
	}
	f, err := codefile.Read(name, content, opts)
	if err != nil {
		return nil, err
	}
	a.report(f)
	if f.Len() > 1<<20 {
		debug.FreeOSMemory() // the codes as they were spelled are garbage, and would double the heap's next goal
	}
	return &input{File: f, names: names{}.with(path, f.Len(), f.IDs)}, nil
}

// startsLikeIndex is also true of an index that is cut short in its first bytes.
func startsLikeIndex(head []byte) bool {
	n := min(len(head), len(indexfile.Magic))
	return n > 0 && string(head[:n]) == indexfile.Magic[:n]
}

// warnOf shows the warnings that a file has gained since it was last called.
func (a *app) warnOf(f *codefile.File) {
	for _, warning := range f.Warnings {
		a.stderr.say("%s: warning: %s", f.Name, warning)
	}
	f.Warnings = nil
}

func (a *app) report(f *codefile.File) {
	a.warnOf(f)
	for _, problem := range f.Problems {
		a.stderr.say("%v", problem)
	}
	if f.Len() == 0 {
		a.stderr.say("%s: warning: there are no codes in it", f.Name)
	}
	if len(f.Problems) > 0 {
		a.stderr.say("%s: skipped %s", f.Name, count(f.Skipped, "bad row"))
	}
}

// A meter reports the progress of reading, and ends it with the context.
type meter struct {
	ctx         context.Context
	r           io.Reader
	console     *console
	done, total int64
}

func (m *meter) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.r.Read(p)
	m.done += int64(n)
	m.console.advance(m.done, m.total)
	return n, err
}
