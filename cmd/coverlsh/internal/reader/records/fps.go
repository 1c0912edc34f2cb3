package records

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// FPS reads chemical fingerprints: lines of "#key=value", then lines of hex, a
// tab, an id and perhaps more fields.
//
// FPS numbers its bits from the low end of the first byte. The hex is read like
// any other all the same, so that a fingerprint is one code in an FPS file, a
// CSV file and a packed array. Distances do not depend on the numbering.
type FPS struct {
	Bits    int    // as the header declares it, or 0
	numBits string // the same, as it is spelled
}

// FPSType returns the kind of fingerprint that the header of an FPS file names, or "".
func FPSType(head []byte) string {
	for len(head) > 0 {
		var line []byte
		line, head = text.CutLine(head)
		line = value.Unwrap(line)
		if len(line) > 0 && line[0] != '#' {
			break
		}
		if kind, ok := bytes.CutPrefix(line, []byte("#type=")); ok {
			return string(bytes.Join(bytes.Fields(kind), []byte(" ")))
		}
	}
	return ""
}

const numBitsKey = "#num_bits="

// FPSHeader returns the reader for a text that starts with an FPS header, or nil.
// So many lines precede head.
func FPSHeader(head []byte, linesBefore int) (f *FPS, err error) {
	for n := linesBefore + 1; len(head) > 0; n++ {
		var line []byte
		line, head = text.CutLine(head)
		if line = value.Unwrap(line); len(line) > 0 && line[0] != '#' {
			break
		}
		if numBits, found := bytes.CutPrefix(line, []byte(numBitsKey)); found {
			f = &FPS{numBits: string(text.Trim(numBits))}
			if f.Bits, err = strconv.Atoi(f.numBits); err != nil {
				err = fmt.Errorf("num_bits is %s, not a number of bits", text.Quote(f.numBits))
			} else if err = value.CheckWidth(int64(f.Bits)); err == nil {
				return f, nil
			}
			return nil, &text.LineError{Line: n, Err: err}
		}
		if string(line) == "#FPS1" {
			f = &FPS{}
		}
	}
	return f, nil
}

// Rows yields each fingerprint and its id, and each comment.
func (f *FPS) Rows(w *text.Window) iter.Seq[*Row] {
	return func(yield func(*Row) bool) {
		r := Row{Line: w.Place().Lines}
		for len(w.Text) > 0 || w.More() {
			r.Line++
			r.Span.Start = w.Offset(len(w.Text))
			r.Raw, w.Text = text.CutLine(w.Text)
			r.Span.End = w.Offset(len(w.Text))
			if r.Raw = text.Trim(r.Raw); len(r.Raw) == 0 {
				continue
			}
			end := bytes.IndexAny(r.Raw, blanks)
			if end < 0 {
				end = len(r.Raw)
			}
			id, _, _ := bytes.Cut(bytes.TrimPrefix(bytes.TrimLeft(r.Raw[end:], " "), []byte("\t")), []byte("\t"))
			r.Fields = append(r.Fields[:0], value.Field{Text: r.Raw[:end]}, value.Field{Text: text.Trim(id)})
			r.Err = f.check(r.Raw, r.Raw[:end])
			if r.IsComment = r.Raw[0] == '#' && r.Err == nil; !yield(&r) {
				return
			}
		}
	}
}

// check holds a line and its fingerprint to the declared width.
func (f *FPS) check(line, digits []byte) error {
	if width, ok := bytes.CutPrefix(line, []byte(numBitsKey)); ok && string(text.Trim(width)) != f.numBits {
		return fmt.Errorf("num_bits changes to %s; were two files joined?", text.Quote(width))
	}
	if f.Bits == 0 || !value.IsHex(digits) {
		return nil
	}
	if want := 2 * codeconv.Bytes(f.Bits); len(digits) != want {
		return fmt.Errorf("the fingerprint has %d hex digits, but num_bits=%d needs %d", len(digits), f.Bits, want)
	}
	var last [1]uint64
	codeconv.SetHex(last[:], digits[len(digits)-2:])
	if used := f.Bits % 8; used != 0 && last[0]>>used != 0 {
		return errors.New("the fingerprint has a bit set beyond num_bits=" + strconv.Itoa(f.Bits))
	}
	return nil
}
