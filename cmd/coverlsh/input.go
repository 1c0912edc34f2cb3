package main

import (
	"context"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/room"
	"github.com/coverlsh/coverlsh/internal/indexfile"
)

const indexFormat = "coverlsh index"

// An input is one argument that has been read: codes, vectors or a saved index.
type input struct {
	*reader.File // has the codes, unless index is set
	dim          int
	vectors      []float32
	path         string // as typed
	names        names

	index   anyIndex
	built   indexHeader
	foreign bool // the index has another program's Metadata
	ownIDs  bool // its ids are numbers that a program gave, and not those of rows
}

func (in *input) items() items {
	return items{bits: in.Bits, codes: in.Codes, dim: in.dim, vectors: in.vectors}
}

// setItems replaces the items, and keeps the width.
func (in *input) setItems(it items) {
	in.Codes = it.codes
	in.vectors = it.vectors
}

// Len returns the number of items, not counting those of an index.
func (in *input) Len() int { return in.items().len() }

// open is read for a path.
func (a *app) open(ctx context.Context, path string, opts reader.Options) (*input, error) {
	arg, err := a.locate(path)
	if err != nil {
		return nil, err
	}
	return a.read(ctx, arg, opts)
}

// read opens a saved index, or else reads the kind of item that the measure compares.
func (a *app) read(ctx context.Context, arg argument, opts reader.Options) (*input, error) {
	a.beginReading(arg)
	in, err := a.readIndex(ctx, arg, opts.Bits)
	if in != nil || err != nil {
		return in, err
	}
	opts.Command = a.pipedCommand(arg.path)
	in = &input{path: arg.path}
	if a.item() == vectorItem {
		v, err := arg.Vectors(ctx, opts)
		if err != nil {
			return nil, err
		}
		in.File = &reader.File{Report: v.Report}
		in.dim = v.Dim
		in.vectors = v.Values
	} else if in.File, err = arg.Codes(ctx, opts); err != nil {
		return nil, err
	}
	in.names = namesOf(in.Len(), in.IDs)
	a.tell(&in.Report)
	if in.Len() == 0 {
		a.stderr.say("%s: warning: there are no %ss in it", in.Name, a.item())
	}
	room.Tidy()
	return in, nil
}

// readIndex returns nil unless the argument is a saved index.
func (a *app) readIndex(ctx context.Context, arg argument, wantBits int) (*input, error) {
	if arg.IsMany() {
		return nil, nil
	}
	content, err := arg.Content(ctx)
	if err != nil {
		return nil, err
	}
	head, _ := content.Peek(indexfile.HeadSize) // a failed Peek fails again when the content is read
	if !startsLikeIndex(head) {
		return nil, nil
	}
	defer arg.Rest()
	mappable := arg.Path()
	if content.Compression != "" {
		mappable = ""
	}
	in, err := a.openIndex(arg.Name, mappable, head, content, wantBits)
	if err != nil {
		return nil, err
	}
	in.path = arg.path
	return in, nil
}

// startsLikeIndex is also true of an index that is cut short in its first bytes.
func startsLikeIndex(head []byte) bool {
	n := min(len(head), len(indexfile.Magic))
	return n > 0 && string(head[:n]) == indexfile.Magic[:n]
}

// checkKind refuses a saved index whose items are not those that the measure compares.
func (a *app) checkKind(in *input) error {
	if in.index == nil || in.built.item() == a.item() {
		return nil
	}
	return fmt.Errorf("%s is an index of %ss for %s, but %s compares %ss", in.Name, in.built.item(), in.built.by, a.by, a.item())
}

// unpack turns an input that is an index into a file of its items, in order of id.
func (a *app) unpack(in *input) error {
	if in.index == nil {
		return nil
	}
	if err := a.checkKind(in); err != nil {
		return err
	}
	all, ids, err := in.contents(0)
	in.setItems(all)
	in.names = in.names.of(ids)
	in.index = nil
	return err
}
