package guess

import (
	"bytes"
	"cmp"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A watch notes what only the rows of codes themselves show, as they go by.
type watch struct {
	_         cpu.CacheLinePad // each worker has one, and writes to it for each row
	rows      int
	kind      byte // of goimagehash, such as 'p', in the first code that has one
	kindLine  int  // of that code
	mixedLine int  // of the first code of another kind
	labelLine int  // of the first row, if its label ends in what may be a code
	matrix    bool // the first code is a list of several lists
	endsTotal bool // the last label is "total"

	late []*column // those whose first value came after the sample

	// In a fork:
	isSeen     []bool      // for each column, whether it has had a value in the sample or this batch
	lateValues []lateValue // the first of this batch in each other column
}

type lateValue struct {
	value.Field
	column, line int
}

// ResetWatch readies a fork for a new batch.
func (p *Plan) ResetWatch() {
	for _, v := range p.lateValues {
		p.isSeen[v.column] = false
	}
	p.watch = watch{isSeen: p.isSeen}
}

// Watch is given each row of a fork that has a code, and its label.
func (p *Plan) Watch(r *records.Row, label []byte) {
	for i := 0; i < len(r.Fields) && p.isSeen != nil; i++ {
		if i == len(p.isSeen) {
			p.isSeen = append(p.isSeen, false)
		}
		if !p.isSeen[i] && isPresent(r.Fields[i]) {
			f := r.Fields[i]
			f.Text = bytes.Clone(f.Text)
			p.isSeen[i] = true
			p.lateValues = append(p.lateValues, lateValue{f, i, r.Line})
		}
	}
	code := r.Fields[p.First]
	if s := code.Text; len(s) > 2 && s[1] == ':' {
		p.noteKind(s[0]|0x20, r.Line)
	}
	p.endsTotal = len(label) == len("total") && strings.EqualFold(string(label), "total")
	p.rows++
	if p.rows == 1 {
		space := bytes.LastIndexAny(label, " \t")
		last := new(cell).set(value.Field{Text: label[space+1:]})
		if space >= 0 && last.likeness == likeCode && len(last.Digits) == len(code.Token().Digits) {
			p.labelLine = r.Line
		}
		p.matrix = bytes.Count(code.Text, []byte("[")) > 2
	}
}

func (w *watch) noteKind(kind byte, line int) {
	if w.kind == 0 {
		w.kind = kind
		w.kindLine = line
	}
	if kind != w.kind {
		w.mixedLine = cmp.Or(w.mixedLine, line)
	}
}

func (p *Plan) mergeWatch(fork *Plan) {
	if fork.rows == 0 {
		return
	}
	if p.rows == 0 {
		p.labelLine = fork.labelLine
		p.matrix = fork.matrix
	}
	p.rows += fork.rows
	p.endsTotal = fork.endsTotal
	if fork.kind != 0 {
		p.noteKind(fork.kind, fork.kindLine)
		p.mixedLine = cmp.Or(p.mixedLine, fork.mixedLine)
	}
	for _, v := range fork.lateValues {
		if t, ok := p.table.(*jsonTable); ok && fork.table != p.table {
			var err error
			if v.column, err = t.Column([]byte(fork.table.(*jsonTable).Keys()[v.column])); err != nil {
				continue // there are more keys than can be told apart
			}
		}
		p.sample.grow(v.column + 1)
		if c := p.sample.columns[v.column]; c.line == 0 {
			c.add(v.Field, v.line)
			p.late = append(p.late, c)
		}
	}
}
