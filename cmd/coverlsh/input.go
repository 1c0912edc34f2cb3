package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"slices"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/codefile"
)

const (
	stdinName   = "-"
	indexMagic  = "\x89CVRLSH\n"
	indexFormat = "coverlsh index"
)

// An input is one file argument: a file of codes, or a saved index.
type input struct {
	*codefile.File // without codes while index is set
	names          names
	index          *index.Index
}

// open reads a file of codes or opens an index, which the caller must close.
func (a *app) open(ctx context.Context, path string, opts codefile.Options) (*input, error) {
	r, name := a.stdin, "standard input"
	if path != stdinName {
		f, err := os.Open(path)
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
	content, gzipped, err := codefile.Decompress(&meter{ctx: ctx, r: r, console: a.stderr, total: size})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}

	// A failed Peek fails again when the content is read.
	if head, _ := content.Peek(len(indexMagic)); len(head) > 0 && string(head) == indexMagic[:len(head)] {
		var ix *index.Index
		if path != stdinName && size > 0 && !gzipped {
			ix, err = index.Open(path) // whose errors name the path
		} else if ix, err = index.Read(content); err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
		if err != nil {
			return nil, err
		}
		return indexInput(name, ix, opts.Bits)
	}

	opts.Size = size
	f, err := codefile.Read(name, content, opts)
	if err != nil {
		return nil, err
	}
	if gzipped {
		f.Format += ", gzipped"
	}
	a.report(f)
	if f.Len() > 1<<20 {
		debug.FreeOSMemory() // the text is garbage, and would double the heap's next goal
	}
	return &input{File: f, names: names{}.with(path, f.Len(), f.IDs)}, nil
}

func (a *app) report(f *codefile.File) {
	for _, warning := range f.Warnings {
		a.stderr.say("%s: warning: %s", f.Name, warning)
	}
	for _, problem := range f.Problems {
		a.stderr.say("%v", problem)
	}
	if f.Len() == 0 {
		a.stderr.say("%s: warning: there are no codes in it", f.Name)
	}
	if f.Skipped > 0 {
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

func indexInput(name string, ix *index.Index, wantBits int) (*input, error) {
	opts := ix.Options()
	names, declared, err := decodeMetadata(opts.Metadata)
	width := codefile.Width{Bits: opts.Bits, Declared: declared}
	if err == nil && wantBits != 0 && wantBits != width.Bits && wantBits != width.Declared {
		err = fmt.Errorf("the codes have %d bits, but -bits is %d", width.Nominal(), wantBits)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", name, err), ix.Close())
	}
	f := &codefile.File{Name: name, Width: width, Format: indexFormat, Spelling: "in an index"}
	return &input{f, names, ix}, nil
}

func (in *input) close() {
	if in.index != nil {
		_ = in.index.Close() // only read
		in.index = nil
	}
}

// unpack turns an index into a file of its codes, in order of id.
func (in *input) unpack(path string) {
	if in.index == nil {
		return
	}
	defer in.close()
	type entry struct {
		id     uint64
		offset int
	}
	var entries []entry
	var codes []uint64
	for id, code := range in.index.All() {
		entries, codes = append(entries, entry{id, len(codes)}), append(codes, code...)
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.id, b.id) })
	words := codeconv.Words(in.Bits)
	in.Codes = make([]uint64, 0, len(codes))
	for _, e := range entries {
		in.Codes = append(in.Codes, codes[e.offset:][:words]...)
	}

	isText := len(in.names) > 1 || len(in.names) == 1 && in.names[0].ids.Labelled()
	var ids codefile.IDs
	var label []byte
	for _, e := range entries {
		switch {
		case isText:
			label, _ = in.names.append(label[:0], e.id)
			ids.AddLabel(label)
		case e.id < in.names.end() && in.names[0].ids.Numbers != nil:
			ids.Numbers = append(ids.Numbers, in.names[0].ids.Numbers[e.id])
		default:
			ids.Numbers = append(ids.Numbers, e.id)
		}
	}
	in.names = names{}.with(path, len(entries), ids)
}

// A collection is the codes of one or more files, at one width.
type collection struct {
	codefile.Width
	codes []uint64
	names names
}

func (a *app) collect(ctx context.Context, paths []string) (*collection, error) {
	var inputs []*input
	for _, path := range paths {
		in, err := a.open(ctx, path, a.reading)
		if err != nil {
			return nil, err
		}
		in.unpack(path)
		inputs = append(inputs, in)
	}
	return join(inputs)
}

func join(inputs []*input) (*collection, error) {
	files := make([]*codefile.File, len(inputs))
	for i, in := range inputs {
		files[i] = in.File
	}
	width, err := codefile.Unify(files...)
	if err != nil {
		return nil, err
	}
	c := &collection{Width: width, codes: files[0].Codes}
	var parts [][]uint64
	for _, in := range inputs {
		c.names = c.names.with(in.names[0].file, in.Len(), in.names[0].ids)
		parts = append(parts, in.Codes)
	}
	if len(parts) > 1 {
		c.codes = slices.Concat(parts...)
	}
	return c, nil
}

func (c *collection) code(row uint64) []uint64 {
	words := uint64(codeconv.Words(c.Bits))
	return c.codes[row*words:][:words]
}
