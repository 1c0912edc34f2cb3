// Package convert turns values into the words of codes, as a reading from package
// guess directs. It makes no guess of its own.
package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// ErrEmpty is in the chain of the error for a row that has no code.
var ErrEmpty = errors.New("the code is missing")

// A Fault is why a row, counted from 0, is left out.
type Fault struct {
	Row, Line int
	Err       error
}

// Faults has all the rows that are left out, but only the first few of their causes.
type Faults struct {
	Rows     []int
	First    []Fault // at most FewFaults
	FirstBad *Fault  // of those that are not just empty, or nil
}

// FewFaults is how many causes are worth showing.
const FewFaults = 5

func (f *Faults) add(fault Fault) {
	f.Rows = append(f.Rows, fault.Row)
	if len(f.First) < FewFaults {
		f.First = append(f.First, fault)
	}
	if f.FirstBad == nil && !errors.Is(fault.Err, ErrEmpty) {
		f.FirstBad = &fault
	}
}

func (f *Faults) merge(later Faults) {
	f.Rows = append(f.Rows, later.Rows...)
	f.First = append(f.First, later.First[:min(len(later.First), FewFaults-len(f.First))]...)
	f.FirstBad = cmp.Or(f.FirstBad, later.FirstBad)
}

// Codes converts the column, on all workers.
func (c *Column) Codes(r *guess.Reading) ([]uint64, Faults) {
	words := codeconv.Words(r.Bits)
	all := memory.Make[uint64](c.rows * words)
	converted := make([][]uint64, len(c.blocks))
	faults := make([]Faults, len(c.blocks))
	_ = parallel.For(context.Background(), runtime.GOMAXPROCS(0), len(c.blocks), func(_, i int) { // it cannot be cancelled
		converted[i] = c.blocks[i].convert(all[c.blocks[i].row*words:][:0], r, &faults[i])
	})

	codes := all[:0]
	var left Faults
	for i := range c.blocks {
		if left.Rows == nil {
			codes = codes[:len(codes)+len(converted[i])] // they are in place
		} else {
			codes = append(codes, converted[i]...)
		}
		left.merge(faults[i])
	}
	return codes, left
}

// convert appends the codes of a block.
func (b block) convert(codes []uint64, r *guess.Reading, faults *Faults) []uint64 {
	code := make([]uint64, codeconv.Words(r.Bits))
	plainHex := 0 // a length of hex that needs no check
	if r.Notation == value.Hex && r.Spare == nil && r.Bits%4 == 0 && r.Shortest <= r.Bits/4 && r.Bits/4 <= r.Longest {
		plainHex = r.Bits / 4
	}
	e := entry{line: b.line}
	for row, rest := b.row, b.entries; len(rest) > 0; row++ {
		rest = e.read(rest)
		if e.kind == byte(value.Lettered) && e.count == plainHex {
			codes = codeconv.AppendWords(codes, e.payload)
		} else if err := e.convert(code, r); err != nil {
			faults.add(Fault{row, e.line, err})
		} else {
			codes = append(codes, code...)
		}
	}
	return codes
}

func (e *entry) convert(code []uint64, r *guess.Reading) (err error) {
	switch {
	case e.kind == byte(value.Missing) && e.count == 0:
		return ErrEmpty
	case e.kind == byte(value.Missing):
		return fmt.Errorf("%w (%s)", ErrEmpty, text.Quote(e.payload))
	case e.kind == badRow:
		return errors.New(string(e.payload))
	case e.kind < badRow:
		err = Digits(code, e.token(), r)
	default:
		err = List(code, &e.list, r)
	}
	for i := 0; i < len(r.Spare) && err == nil; i++ {
		if code[i]&r.Spare[i] != 0 {
			err = errors.New("the code has a bit beyond the width of those that it is compared with")
		}
	}
	return err
}

// List sets code to the number whose bits, bytes or words l has.
func List(code []uint64, l *value.List, r *guess.Reading) error {
	e := &r.Element
	if n := len(l.Elements); n != r.Count {
		return fmt.Errorf("the code has %d values (%d bits) where the others have %d (%d bits)", n, n*e.Bits, r.Count, r.Count*e.Bits)
	}
	if !e.Holds(l) {
		odd := l.Most
		if l.Least < e.Least {
			odd = l.Least
		} else if l.Most <= e.Most {
			odd = 0
		}
		return fmt.Errorf("the code has the value %d, but the others are made of %s", odd, e.Name)
	}
	clear(code)
	mask := ^uint64(0) >> (64 - e.Bits)
	for i, n := range l.Elements {
		if e.Bits == 1 {
			n = max(n, 0)
		}
		bit := (r.Count - 1 - i) * e.Bits
		code[bit/64] |= uint64(n+e.Bias) & mask << (bit % 64)
	}
	return nil
}

// Array converts the rows of an array, whose data it may change.
func Array(a *arrays.Array, r *guess.Reading) []uint64 {
	if r.Element.Bits > 1 {
		if r.Element.Bias != 0 {
			for i := range a.Data {
				a.Data[i] += byte(r.Element.Bias)
			}
		}
		return Packed(a.Data, r.Bits/8)
	}
	rows, words, one := len(a.Data)/a.Size/r.Bits, codeconv.Words(r.Bits), a.One()
	codes := make([]uint64, rows*words)
	for row := range rows {
		for column := range r.Bits {
			if bit := r.Bits - 1 - column; a.Element(row*r.Bits+column) == one {
				codes[row*words+bit/64] |= 1 << (bit % 64)
			}
		}
	}
	return codes
}

// Packed converts codes of size bytes each.
func Packed(data []byte, size int) []uint64 {
	codes := make([]uint64, 0, len(data)/size*codeconv.Words(8*size))
	for ; len(data) > 0; data = data[size:] {
		codes = codeconv.AppendWords(codes, data[:size])
	}
	return codes
}
