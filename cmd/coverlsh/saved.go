package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/indexfile"
)

// A savedIndex is an *index.Index or a *tanimoto.Index.
type savedIndex interface {
	Len() int
	All() iter.Seq2[uint64, []uint64]
	Save(path string) error
	Close() error
}

// load maps the index at path or, without a path, reads it from r.
func load[Index savedIndex](name, path string, r io.Reader, open func(string) (Index, error), read func(io.Reader) (Index, error)) (Index, error) {
	if path != "" {
		return open(path) // whose errors name the path
	}
	ix, err := read(r)
	if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return ix, err
}

// openIndex loads an index of either kind, whose file starts with head.
func (a *app) openIndex(name, path string, head []byte, r io.Reader, wantBits int) (*input, error) {
	if indexfile.IsTanimoto(head) {
		ix, err := load(name, path, r, tanimoto.Open, tanimoto.Read)
		if err != nil {
			return nil, err
		}
		opts := ix.Options()
		return indexInput(name, ix, opts.Bits, opts.Metadata, wantBits)
	}
	stale := indexfile.Stale(head)
	ix, err := load(name, path, r, index.Open, index.Read)
	if err != nil {
		return nil, err
	}
	opts := ix.Options()
	if stale {
		a.stderr.say("%s: warning: another release saved this index, so its tables are built again at each use; "+
			"to save them, run: coverlsh build -r %d -o NEW %s", name, opts.Radius, cmp.Or(path, "OLD"))
	}
	return indexInput(name, ix, opts.Bits, opts.Metadata, wantBits)
}

func indexInput(name string, ix savedIndex, bits int, metadata []byte, wantBits int) (*input, error) {
	names, declared, err := decodeMetadata(metadata)
	width := codefile.Width{Bits: bits, Declared: declared}
	if err == nil && wantBits != 0 && wantBits != width.Bits && wantBits != width.Declared {
		err = fmt.Errorf("the codes have %d bits, but -bits is %d", width.Nominal(), wantBits)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", name, err), ix.Close())
	}
	f := &codefile.File{Name: name, Width: width, Format: indexFormat, Spelling: "in an index"}
	if bits%8 != 0 {
		f.Sample = sampleOf(ix) // bytes of such a width can line up with it in several ways
	}
	return &input{f, names, ix}, nil
}

func sampleOf(ix savedIndex) (codes []uint64) {
	rows := 0
	for _, code := range ix.All() {
		if codes, rows = append(codes, code...), rows+1; rows == codefile.SampleSize {
			break
		}
	}
	return codes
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
