package main

import (
	"context"
	"fmt"
	"strconv"
	"strings"
)

// A rowWriter prints results as TSV, CSV or JSON Lines. It writes only whole rows.
type rowWriter struct {
	ctx     context.Context
	app     *app
	keys    []string // the fields of a row, as JSON and CSV name them
	field   int
	buf     []byte
	scratch []byte
}

func (a *app) newRows(ctx context.Context, keys ...string) *rowWriter {
	w := &rowWriter{ctx: ctx, app: a, keys: keys}
	if a.csv {
		w.buf = []byte(strings.Join(keys, ",") + "\n")
	}
	return w
}

func (w *rowWriter) nextField() {
	switch {
	case w.app.json:
		opening := `,"`
		if w.field == 0 {
			opening = `{"`
		}
		w.buf = append(append(append(w.buf, opening...), w.keys[w.field]...), `":`...)
	case w.field == 0:
	case w.app.csv:
		w.buf = append(w.buf, ',')
	default:
		w.buf = append(w.buf, '\t')
	}
	w.field++
}

// number adds the shortest decimal that reads back as x.
func (w *rowWriter) number(x float64) {
	if w.nextField(); x == float64(int64(x)) {
		w.buf = strconv.AppendInt(w.buf, int64(x), 10) // the same digits, sooner
	} else {
		w.buf = strconv.AppendFloat(w.buf, x, 'f', -1, 64)
	}
}

// id adds the name of a code.
func (w *rowWriter) id(names names, id uint64) {
	w.nextField()
	var isText bool
	switch w.scratch, isText = names.append(w.scratch[:0], id); {
	case w.app.csv:
		w.buf = appendCell(w.buf, w.scratch)
	case !isText:
		w.buf = append(w.buf, w.scratch...)
	case w.app.json:
		w.buf = append(appendEscaped(append(w.buf, '"'), w.scratch, forJSON), '"')
	default:
		w.buf = appendEscaped(w.buf, w.scratch, forTSV)
	}
}

// match adds a row for each hit of one code or text.
func (w *rowWriter) match(own names, id uint64, others names, hits ...hit) error {
	for _, h := range hits {
		w.id(own, id)
		w.id(others, h.id)
		w.number(h.score)
		if err := w.endRow(); err != nil {
			return err
		}
	}
	return nil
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
