package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/codefile"
)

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
