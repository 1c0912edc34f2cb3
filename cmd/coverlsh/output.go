package main

import (
	"context"
	"fmt"
	"strconv"
)

// A rowWriter prints results as TSV or JSON Lines. It writes only whole rows.
type rowWriter struct {
	ctx     context.Context
	app     *app
	keys    []string // the fields of a row, as JSON names them
	field   int
	buf     []byte
	scratch []byte
}

func (a *app) newRows(ctx context.Context, keys ...string) *rowWriter {
	return &rowWriter{ctx: ctx, app: a, keys: keys}
}

func (w *rowWriter) nextField() {
	switch {
	case w.app.json:
		opening := `,"`
		if w.field == 0 {
			opening = `{"`
		}
		w.buf = append(append(append(w.buf, opening...), w.keys[w.field]...), `":`...)
	case w.field > 0:
		w.buf = append(w.buf, '\t')
	}
	w.field++
}

func (w *rowWriter) number(n int) {
	w.nextField()
	w.buf = strconv.AppendInt(w.buf, int64(n), 10)
}

// fraction adds the shortest decimal that reads back as x.
func (w *rowWriter) fraction(x float64) {
	w.nextField()
	w.buf = strconv.AppendFloat(w.buf, x, 'f', -1, 64)
}

// id adds the name of a code.
func (w *rowWriter) id(names names, id uint64) {
	w.nextField()
	var isText bool
	switch w.scratch, isText = names.append(w.scratch[:0], id); {
	case !isText:
		w.buf = append(w.buf, w.scratch...)
	case w.app.json:
		w.buf = append(appendEscaped(append(w.buf, '"'), w.scratch, forJSON), '"')
	default:
		w.buf = appendEscaped(w.buf, w.scratch, forTSV)
	}
}

func (w *rowWriter) endRow() error {
	if w.app.json {
		w.buf = append(w.buf, '}')
	}
	w.buf, w.field = append(w.buf, '\n'), 0
	if len(w.buf) < 64<<10 {
		return nil
	}
	return w.flush()
}

func (w *rowWriter) flush() error {
	if err := w.ctx.Err(); err != nil || len(w.buf) == 0 {
		return err
	}
	err := w.app.print(w.buf)
	w.buf = w.buf[:0]
	return err
}

func (a *app) print(text []byte) error {
	a.stderr.yield()
	if _, err := a.stdout.Write(text); err != nil {
		return fmt.Errorf("cannot write the results: %w", err)
	}
	return nil
}
