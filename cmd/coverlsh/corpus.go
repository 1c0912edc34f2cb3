package main

import (
	"bytes"
	"context"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// A corpus is the texts of some arguments, as a jaccard.Corpus. Its rows run on through the files,
// and count also those that were left out.
type corpus struct {
	app      *app
	args     []argument
	opts     reader.Options
	prefixed bool // ids start with their file
	// checked, if not nil, is called after the first pass, and its error ends the work.
	checked func(files []*reader.Report) error

	// The first pass fills these.
	files []*reader.Texts
	names names // by position, which counts only the texts
}

func (a *app) newCorpus(args []argument, opts reader.Options) *corpus {
	for _, arg := range args {
		arg.Again = true
	}
	return &corpus{app: a, args: args, opts: opts, prefixed: len(args) > 1}
}

// Read is the first pass if wanted is nil.
func (c *corpus) Read(ctx context.Context, wanted func(row int) bool, newVisitor func() reader.Visitor) error {
	rows := 0
	for i, arg := range c.args {
		first := rows
		newFileVisitor := func() reader.Visitor { return fileVisitor(first, newVisitor()) }
		var err error
		if wanted == nil {
			err = c.readFirst(ctx, arg, newFileVisitor)
		} else {
			c.app.stderr.begin("reading again")
			err = c.files[i].Reread(ctx, func(row int) bool { return wanted(first + row) }, newFileVisitor)
		}
		if err != nil {
			return err
		}
		rows += c.files[i].Rows
	}
	if wanted != nil {
		return nil
	}
	// A shell gives notes/*.txt as many arguments, which were more likely meant as a text each.
	if len(c.files) > 1 && !c.opts.Lines && slices.ContainsFunc(c.files, (*reader.Texts).AreLines) {
		c.app.stderr.say("warning: each line is taken for a text, which -lines confirms; to compare whole files, give their folder or a glob in quotes")
	}
	if c.checked == nil {
		return nil
	}
	reports := make([]*reader.Report, len(c.files))
	for i, t := range c.files {
		reports[i] = &t.Report
	}
	return c.checked(reports)
}

func (c *corpus) readFirst(ctx context.Context, arg argument, newVisitor func() reader.Visitor) error {
	c.app.beginReading(arg)
	c.opts.Command = c.app.pipedCommand(arg.path)
	t, err := arg.Texts(ctx, c.opts, newVisitor)
	if err != nil {
		return err
	}
	c.app.tell(&t.Report)
	prefix := ""
	if c.prefixed && !t.IsFolder { // the ids in a folder are paths already
		prefix = prefixOf(arg.path)
	}
	c.files = append(c.files, t)
	c.names = c.names.with(namesOf(t.Len(), t.IDs), c.names.end(), prefix)
	return nil
}

// fileVisitor hands on the texts of a file whose rows start at firstRow. It leaves out a blank
// text, which has no content that could be a copy.
func fileVisitor(firstRow int, visit reader.Visitor) reader.Visitor {
	return func(row int, text []byte) error {
		if len(bytes.TrimSpace(text)) == 0 {
			return reader.ErrNoWords
		}
		return visit(firstRow+row, text)
	}
}
