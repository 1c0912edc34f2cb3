package corpus

import (
	"errors"
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/index/minhash"
)

// An omission is a reason to leave something out with a warning. It is no bad row.
type omission struct{ one, many string }

func (o *omission) Error() string { return o.one }

var errNoWords = &omission{"text has no words and is left out", "texts have no words and are left out"}

// A tally counts the cases of one warning, and remembers the first.
type tally struct {
	n     int
	first string
}

func (t *tally) add(where func() string) {
	if t.n++; t.n == 1 {
		t.first = where()
	}
}

// appendTo adds the warning, if there is any case of it.
func (t *tally) appendTo(warnings []string, one, many string) []string {
	switch t.n {
	case 0:
		return warnings
	case 1:
		return append(warnings, fmt.Sprintf("1 %s: %s", one, t.first))
	}
	return append(warnings, fmt.Sprintf("%d %s; the first is %s", t.n, many, t.first))
}

// omissions has a tally for each reason, in the order in which they came.
type omissions []struct {
	*omission
	*tally
}

func (o *omissions) add(reason *omission, where func() string) {
	for _, known := range *o {
		if known.omission == reason {
			known.add(where)
			return
		}
	}
	*o = append(*o, omissions{{reason, &tally{1, where()}}}...)
}

func (o omissions) appendTo(warnings []string) []string {
	for _, known := range o {
		warnings = known.appendTo(warnings, known.one, known.many)
	}
	return warnings
}

const (
	maxProblems = 5
	// Signatures wait in pages of pageRows, since a growing slice leaves several times
	// its size as garbage.
	pageRows = 1 << 10
)

// A collector gathers batches, in order and one at a time.
type collector struct {
	*Texts
	skipBad bool
	err     *reader.Error // ends the reading

	pages   [][]minhash.Signature
	kept    int
	gaps    []int // the numbers of the rows left out, unless there are labels
	omitted omissions
	legacy  tally
}

func (c *collector) collect(b *batch) {
	start := 0
	for i := range b.rows {
		r := &b.rows[i]
		if label := b.labels[start:r.labelEnd]; r.err == nil {
			c.keep(r, label)
		} else if !c.leaveOut(r, label) {
			isGood := func(r row) bool { return r.err == nil }
			c.err = &reader.Error{Name: c.Name, Line: r.line, Err: r.err, Row: c.kept > 0 || slices.ContainsFunc(b.rows, isGood)}
			return
		}
		start = r.labelEnd
		c.Rows++
	}
}

func (c *collector) keep(r *row, label []byte) {
	if c.kept%pageRows == 0 {
		c.pages = append(c.pages, make([]minhash.Signature, 0, pageRows))
	}
	c.pages[c.kept/pageRows] = append(c.pages[c.kept/pageRows], r.signature)
	if c.kept++; len(label) > 0 {
		c.IDs.AddLabel(label)
	}
	if r.isLegacy {
		c.legacy.add(func() string { return c.place(r.line, label) })
	}
}

// leaveOut counts a row that has no signature, and reports whether the reading goes on.
func (c *collector) leaveOut(r *row, label []byte) bool {
	if !c.IDs.Labelled() {
		c.gaps = append(c.gaps, c.Rows)
	}
	if reason := (*omission)(nil); errors.As(r.err, &reason) {
		c.omitted.add(reason, func() string {
			if file := (*fileError)(nil); errors.As(r.err, &file) {
				return file.Error()
			}
			return c.place(r.line, label)
		})
		return true
	}
	if c.Skipped++; len(c.Problems) < maxProblems {
		c.Problems = append(c.Problems, &reader.Error{Name: c.Name, Line: r.line, Err: r.err, Row: true})
	}
	return c.skipBad
}

// place names a row in a warning.
func (c *collector) place(line int, label []byte) string {
	switch {
	case line == 0 && len(label) == 0:
		return "number " + strconv.Itoa(c.Rows)
	case line == 0:
		return strconv.Quote(string(label))
	case len(label) == 0:
		return fmt.Sprintf("on line %d", line)
	}
	return fmt.Sprintf("%s, on line %d", text.Quote(label), line)
}

func (c *collector) finish() (*Texts, error) {
	if c.kept == 0 && c.Skipped > 0 {
		first := c.Problems[0]
		return nil, &reader.Error{Name: c.Name, Line: first.Line, Err: fmt.Errorf("no row is good: %w", first.Err)}
	}
	if c.Rows == 0 {
		c.Warnings = append(c.Warnings, "there are no texts")
	}
	c.Signatures = slices.Concat(c.pages...)
	c.Warnings = c.omitted.appendTo(c.Warnings)
	c.Warnings = c.legacy.appendTo(c.Warnings, "text is not UTF-8 and is read as Windows-1252", "texts are not UTF-8 and are read as Windows-1252")
	if c.IDs.Labelled() {
		c.warnOfRepeats()
	} else if len(c.gaps) > 0 {
		c.IDs.Numbers = make([]uint64, 0, c.kept)
		for number := range c.Rows {
			if len(c.gaps) > 0 && c.gaps[0] == number {
				c.gaps = c.gaps[1:]
			} else {
				c.IDs.Numbers = append(c.IDs.Numbers, uint64(number))
			}
		}
	}
	return c.Texts, nil
}

// warnOfRepeats looks for labels that repeat, since whoever deletes duplicates by
// such a label deletes the original too. Equal hashes of 64 bits are proof enough.
func (c *collector) warnOfRepeats() {
	var label []byte
	var repeats tally
	seed, seen := maphash.MakeSeed(), make([]uint64, c.kept+c.kept/4+1)
	for i := range c.kept {
		label = c.IDs.Append(label[:0], i)
		hash := max(maphash.Bytes(seed, label), 1)
		slot := int(hash % uint64(len(seen)))
		for seen[slot] != 0 && seen[slot] != hash {
			if slot++; slot == len(seen) {
				slot = 0
			}
		}
		if seen[slot] == hash {
			repeats.add(func() string { return text.Quote(label) + " (-id names another field, and -id 0 numbers the rows)" })
		}
		seen[slot] = hash
	}
	c.Warnings = repeats.appendTo(c.Warnings, "text has the id of an earlier one", "texts have the id of an earlier one")
}
