package codefile

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// fingerprints is the table of an FPS file: lines of "#key=value", then lines
// of hex, a tab, an id and perhaps more fields.
//
// FPS numbers its bits from the low end of the first byte. The hex is read like
// any other all the same, so that a fingerprint is one code in an FPS file, a
// CSV file and a packed array. Distances do not depend on the numbering.
type fingerprints struct {
	text     []byte
	numBits  []byte // as the header spells it
	declared int    // its value, or 0
}

const numBitsKey = "#num_bits="

// fpsHeader returns the num_bits line of the header, if any, with its number,
// and whether the text has an FPS header at all.
func fpsHeader(text []byte) (numBits []byte, line int, ok bool) {
	for n := 1; len(text) > 0; n++ {
		var l []byte
		l, text = cutLine(text)
		if l = unwrap(l); len(l) > 0 && l[0] != '#' {
			break
		}
		if value, found := bytes.CutPrefix(l, []byte(numBitsKey)); found {
			return trim(value), n, true
		}
		ok = ok || string(l) == "#FPS1"
	}
	return nil, 0, ok
}

func (f *File) readFPS(text, numBits []byte, line int, opts Options) error {
	t := &fingerprints{text: text, numBits: numBits}
	if line != 0 {
		n, err := strconv.ParseInt(string(numBits), 10, 64)
		if err != nil {
			return &Error{Line: line, Err: fmt.Errorf("num_bits is %s, not a number of bits", quote(numBits))}
		}
		if n < 1 || n > codeconv.MaxBits {
			return &Error{Line: line, Err: errTooWide(n)}
		}
		t.declared = int(n)
	}
	var c tally
	labelled := false
	for r := range t.rows() {
		c.add(r.at(0).token())
		labelled = labelled || len(r.at(1).text) > 0
	}
	digits := 2 * codeconv.Bytes(t.declared)
	if digits == 0 {
		digits = c.lengths.mode()
	}
	if 4*digits > codeconv.MaxBits {
		return errTooWide(4 * int64(digits))
	}
	f.Format, f.Spelling, f.Width = "FPS fingerprints", "hex", Width{Bits: 4 * digits, Declared: t.declared}
	if digits == 0 {
		for r := range t.rows() {
			return &Error{Line: r.line, Err: fmt.Errorf("%s is not a fingerprint in hex", quote(r.at(0).text))}
		}
		return nil
	}
	id := noColumn
	if labelled && opts.ID != rowNumbers {
		id, f.IDSource = 1, "column 2"
	}
	return f.convert(t, &speller{Width: f.Width, notation: Hex, shortest: digits, longest: digits}, 0, id, c.numbers(), opts.SkipBad)
}

func (t *fingerprints) names() []string { return nil }

func (t *fingerprints) rows() iter.Seq[*row] {
	return func(yield func(*row) bool) {
		r := row{fields: make([]field, 2)}
		for line := range bytes.Lines(t.text) {
			r.line++
			line = trim(line)
			if width, ok := bytes.CutPrefix(line, []byte(numBitsKey)); ok && !bytes.Equal(trim(width), t.numBits) {
				if !yield(&row{line: r.line, err: fmt.Errorf("num_bits changes to %s; were two files joined?", quote(width))}) {
					return
				}
			}
			if len(line) == 0 || line[0] == '#' {
				continue
			}
			end := bytes.IndexAny(line, blanks)
			if end < 0 {
				end = len(line)
			}
			id, _, _ := bytes.Cut(bytes.TrimPrefix(bytes.TrimLeft(line[end:], " "), []byte("\t")), []byte("\t"))
			r.fields[0].text, r.fields[1].text = line[:end], trim(id)
			if r.err = t.check(line[:end]); !yield(&r) {
				return
			}
		}
	}
}

// check holds a fingerprint to the declared width.
func (t *fingerprints) check(digits []byte) error {
	if t.declared == 0 || classOf(digits) >= classOther {
		return nil
	}
	if want := 2 * codeconv.Bytes(t.declared); len(digits) != want {
		return fmt.Errorf("the fingerprint has %d hex digits, but num_bits=%d needs %d", len(digits), t.declared, want)
	}
	var last [1]uint64
	codeconv.SetHex(last[:], digits[len(digits)-2:])
	if used := t.declared % 8; used != 0 && last[0]>>used != 0 {
		return errors.New("the fingerprint has a bit set beyond num_bits=" + strconv.Itoa(t.declared))
	}
	return nil
}
