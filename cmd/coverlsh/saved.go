package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/index/tanimoto"
	"github.com/coverlsh/coverlsh/internal/indexfile"
)

// mapIndex opens the index at path, whose file starts with head. Its errors name the path.
func mapIndex(path string, head []byte) (anyIndex, error) {
	if indexfile.IsTanimoto(head) {
		ix, err := tanimoto.OpenWith(path, tanimoto.OpenOptions{ShareMetadata: true})
		return tanimotoIndex{ix}, err
	}
	if indexfile.IsCosine(head) {
		ix, err := cosine.OpenWith(path, cosine.OpenOptions{ShareMetadata: true})
		return cosineIndex{ix}, err
	}
	ix, err := index.OpenWith(path, index.OpenOptions{ShareMetadata: true})
	return hammingIndex{ix}, err
}

// decodeIndex is mapIndex for a stream.
func decodeIndex(r io.Reader, head []byte) (anyIndex, error) {
	if indexfile.IsTanimoto(head) {
		ix, err := tanimoto.Read(r)
		return tanimotoIndex{ix}, err
	}
	if indexfile.IsCosine(head) {
		ix, err := cosine.Read(r)
		return cosineIndex{ix}, err
	}
	ix, err := index.Read(r)
	return hammingIndex{ix}, err
}

// load maps the index at path or, without a path, reads it from r.
func load(name, path string, head []byte, r io.Reader) (anyIndex, error) {
	if path != "" {
		return mapIndex(path, head)
	}
	// It is read in steps, and its metadata is copied twice.
	size, metadata := indexfile.Sizes(head)
	if err := needMemory(name+", which can be mapped only from a plain file", size+size/4+2*metadata); err != nil {
		return nil, err
	}
	ix, err := decodeIndex(r, head)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return ix, nil
}

// openIndex loads an index of any kind, whose file starts with head. It stays open for
// the rest of the run, as its labels may lie in its file.
func (a *app) openIndex(name, path string, head []byte, r io.Reader, wantBits int) (*input, error) {
	stale := indexfile.Stale(head)
	ix, err := load(name, path, head, r)
	if err != nil {
		return nil, err
	}
	a.indexes = append(a.indexes, ix)
	in := &input{File: &reader.File{Report: reader.Report{Name: name, Format: indexFormat, Spelling: "in an index"}}, index: ix}
	in.built = ix.header()
	in.Bits = in.built.shape.bits
	in.dim = in.built.shape.dim
	if stale && in.built.by == byRadius && a.out == "" {
		a.stderr.say("%s: warning: another release saved this index, so its tables are built again at each use; "+
			"to save them, run: coverlsh build -r %d -o NEW %s", name, in.built.radius, cmp.Or(path, "OLD"))
	}
	metadata := in.built.metadata
	in.ownIDs = !isOurs(metadata)
	in.foreign = in.ownIDs && len(metadata) > 0
	in.names, in.Declared, err = decodeMetadata(metadata)
	if err == nil && in.Bits != 0 && wantBits != 0 && wantBits != in.Bits && wantBits != in.Declared {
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

func sampleOf(ix anyIndex) (codes []uint64) {
	rows := 0
	for _, item := range ix.all() {
		codes = append(codes, item.codes...)
		rows++
		if rows == reader.SampleSize {
			break
		}
	}
	return codes
}

// contents returns an index's items and ids, in order of id, with room for more rows.
func (in *input) contents(more int) (items, []uint64, error) {
	rows := in.index.Len() + more
	if err := needMemory(in.Name, in.built.shape.bytes(rows)+8*int64(rows)); err != nil {
		return items{}, nil, err
	}
	all := in.built.shape.withRoom(rows)
	ids := make([]uint64, 0, rows)
	for id, item := range in.index.all() {
		all.append(item)
		ids = append(ids, id)
	}
	if !slices.IsSorted(ids) {
		slices.Sort(ids)
		for id, item := range in.index.all() {
			row, _ := slices.BinarySearch(ids, id)
			all.set(row, item)
		}
	}
	return all, ids, nil
}
