// Package convert turns values into the words of codes, as a reading from package
// guess directs. It makes no guess of its own.
package convert

import (
	"errors"
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/arrays"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/guess"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// ErrEmpty is in the chain of the error for a row that has no code.
var ErrEmpty = errors.New("the code is missing")

// Codes converts the column. It calls bad for each row, counted from 0, that it
// leaves out.
func (c *Column) Codes(r *guess.Reading, bad func(row, line int, err error)) []uint64 {
	words := codeconv.Words(r.Bits)
	codes, code := memory.Make[uint64](c.rows * words)[:0], make([]uint64, words)
	plainHex := 0 // a length of hex that needs no check
	if r.Notation == value.Hex && r.Spare == nil && r.Bits%4 == 0 && r.Shortest <= r.Bits/4 && r.Bits/4 <= r.Longest {
		plainHex = r.Bits / 4
	}
	row := 0
	for e := range c.entries() {
		var err error
		switch {
		case e.kind == byte(value.Lettered) && e.count == plainHex:
			codes, row = codeconv.AppendWords(codes, e.payload), row+1
			continue
		case e.kind == byte(value.Missing) && e.count == 0:
			err = ErrEmpty
		case e.kind == byte(value.Missing):
			err = fmt.Errorf("%w (%s)", ErrEmpty, text.Quote(e.payload))
		case e.kind < badRow:
			err = Digits(code, e.token(), r)
		case e.kind == badRow:
			err = errors.New(string(e.payload))
		default:
			err = List(code, &e.list, r)
		}
		for i := 0; i < len(r.Spare) && err == nil; i++ {
			if code[i]&r.Spare[i] != 0 {
				err = errors.New("the code has a bit beyond the width of those that it is compared with")
			}
		}
		if err != nil {
			bad(row, e.line, err)
		} else {
			codes = append(codes, code...)
		}
		row++
	}
	return codes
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
