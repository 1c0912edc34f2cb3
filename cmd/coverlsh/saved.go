package main

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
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
func load(name, path string, head []byte, r io.Reader) (ix savedIndex, err error) {
	switch similar := indexfile.IsTanimoto(head); {
	case path != "" && similar: // the errors of OpenWith name the path
		return tanimoto.OpenWith(path, tanimoto.OpenOptions{ShareMetadata: true})
	case path != "":
		return index.OpenWith(path, index.OpenOptions{ShareMetadata: true})
	case similar:
		ix, err = tanimoto.Read(r)
	default:
		ix, err = index.Read(r)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return ix, nil
}

// openIndex loads an index of either kind, whose file starts with head. It stays open for
// the rest of the run, as its labels may lie in its file.
func (a *app) openIndex(name, path string, head []byte, r io.Reader, wantBits int) (*input, error) {
	stale := indexfile.Stale(head)
	if size, metadata := indexfile.Sizes(head); path == "" { // it is read in steps, and its metadata is copied twice
		if err := needMemory(name+", which can be mapped only from a plain file", size+size/4+2*metadata); err != nil {
			return nil, err
		}
	}
	ix, err := load(name, path, head, r)
	if err != nil {
		return nil, err
	}
	a.indexes = append(a.indexes, ix)
	in := &input{File: &reader.File{Name: name, Format: indexFormat, Spelling: "in an index"}, index: ix}
	var metadata []byte
	switch ix := ix.(type) {
	case *tanimoto.Index:
		opts := ix.Options()
		in.Bits, metadata = opts.Bits, opts.Metadata
		in.built = settings{radius: noRadius, tanimoto: opts.Threshold, maxMemory: opts.MaxMemory}
	case *index.Index:
		opts := ix.Options()
		in.built = settings{radius: opts.Radius, tanimoto: noThreshold, k: opts.Nearest, maxMemory: opts.MaxMemory}
		if in.Bits, metadata = opts.Bits, opts.Metadata; stale && a.out == "" {
			a.stderr.say("%s: warning: another release saved this index, so its tables are built again at each use; "+
				"to save them, run: coverlsh build -r %d -o NEW %s", name, opts.Radius, cmp.Or(path, "OLD"))
		}
	}
	in.foreign, in.ownIDs = len(metadata) > 0 && !isOurs(metadata), !isOurs(metadata)
	in.names, in.Declared, err = decodeMetadata(metadata)
	if err == nil && wantBits != 0 && wantBits != in.Bits && wantBits != in.Declared {
		err = fmt.Errorf("the codes have %d bits, but -bits is %d", in.Nominal(), wantBits)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if in.Bits%8 != 0 {
		in.Sample = sampleOf(ix) // bytes of such a width can line up with it in several ways
	}
	return in, nil
}

func sampleOf(ix savedIndex) (codes []uint64) {
	rows := 0
	for _, code := range ix.All() {
		if codes, rows = append(codes, code...), rows+1; rows == reader.SampleSize {
			break
		}
	}
	return codes
}

// contents returns an index's codes and ids, in order of id, with room for more rows.
func (in *input) contents(more int) (codes, ids []uint64, _ error) {
	rows, words := in.index.Len()+more, codeconv.Words(in.Bits)
	if err := needMemory(in.Name, 8*int64(rows)*int64(words+1)); err != nil {
		return nil, nil, err
	}
	codes, ids = make([]uint64, 0, rows*words), make([]uint64, 0, rows)
	for id, code := range in.index.All() {
		codes, ids = append(codes, code...), append(ids, id)
	}
	if !slices.IsSorted(ids) {
		slices.Sort(ids)
		for id, code := range in.index.All() {
			row, _ := slices.BinarySearch(ids, id)
			copy(codes[row*words:], code)
		}
	}
	return codes, ids, nil
}

// unpack turns an index into a file of its codes, in order of id.
func (in *input) unpack() error {
	if in.index == nil {
		return nil
	}
	codes, ids, err := in.contents(0)
	in.Codes, in.names, in.index = codes, in.names.of(ids), nil
	return err
}
