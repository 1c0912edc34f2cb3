package reader

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/packing"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
)

// A Shard is one file of an input, and says what became of its rows.
type Shard struct {
	Name    string // its path, or the name of a stream
	First   int    // the position of its first item in the input
	Rows    int    // with those that were left out
	LeftOut []int  // the rows of this file that became no item, ascending
	IsText  bool   // and not a binary format
	IsWhole bool   // it is one text of a folder, noted under Options.Places
	// IsGuess says that a warning doubts whether the column that was read holds codes.
	IsGuess bool

	Packing packing.Method // to undo before it is copied

	file       *file
	format     *binaryFormat // or nil
	encoding   Encoding
	places     *places // or nil
	uncopyable error
}

// Len returns the number of items.
func (s *Shard) Len() int { return s.Rows - len(s.LeftOut) }

// Stored is the bytes of a shard as they lie on disk.
type Stored struct {
	*io.SectionReader
	Close func()
}

// Reopen returns the shard's file again, unless it has changed. A pipe needs Input.Again.
func (s *Shard) Reopen() (*Stored, error) {
	if err := s.Unchanged(); err != nil {
		return nil, err
	}
	r, done, err := s.file.open()
	if err != nil {
		return nil, Locate(s.Name, err)
	}
	return &Stored{io.NewSectionReader(r.(io.ReaderAt), 0, s.file.size()), done}, nil
}

// Unchanged returns an error if the file has another size or time than before it was read.
func (s *Shard) Unchanged() error {
	if err := s.file.unchanged(); err != nil {
		return Locate(s.Name, err)
	}
	return nil
}

// CanCopy returns an error if a text has no records that Copy could leave out.
func (s *Shard) CanCopy() error {
	if s.uncopyable != nil {
		return Locate(s.Name, s.uncopyable)
	}
	return nil
}

// Copy copies the content of a text that was read with Options.Places, but for the records of the
// items at whose position in the input drop holds. All else keeps its bytes, in any encoding. In a
// JSON array or object, a record goes with one of the commas beside it.
func (s *Shard) Copy(dst io.Writer, content io.Reader, drop func(position int) bool) error {
	if err := s.CanCopy(); err != nil {
		return err
	}
	if s.places == nil {
		return Locate(s.Name, errors.New("the places of its records were not noted"))
	}
	out := bufio.NewWriterSize(dst, 64<<10)
	original := text.NewOriginal(content, s.encoding)
	var err error
	for cut := range s.cuts(drop) {
		if err = original.CopyTo(out, cut.Start); err == nil {
			err = original.CopyTo(io.Discard, cut.End)
		}
		if err != nil {
			break
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return Locate(s.Name, errChanged)
	}
	if err == nil {
		err = original.CopyRest(out)
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

// cuts yields the stretches of text that go with the dropped items, and last an empty one at the
// end of the last record.
func (s *Shard) cuts(drop func(position int) bool) iter.Seq[records.Span] {
	return func(yield func(records.Span) bool) {
		position, leftOut := s.First, s.LeftOut
		var lastEnd int64
		hasKept := false // the array or object at hand has a record so far
		for row, span := range s.places.all() {
			isDropped := false
			if len(leftOut) > 0 && leftOut[0] == row {
				leftOut = leftOut[1:]
			} else {
				isDropped = drop(position)
				position++
			}

			hasKept = hasKept && span.Joined
			cut := records.Span{Start: span.Start, End: span.Start}
			if span.Joined && (isDropped || !hasKept) {
				cut.Start = lastEnd
			}
			if isDropped {
				cut.End = span.End
			}
			if cut.Start < cut.End && !yield(cut) {
				return
			}
			hasKept = hasKept || !isDropped
			lastEnd = span.End
		}
		yield(records.Span{Start: lastEnd, End: lastEnd})
	}
}

// places holds the span of each row. Rows of one length, one after the other, make a run, which
// takes three varints.
type places struct {
	runs []byte
	last spanRun // which is not among them yet
	end  int64   // of its last row
}

type spanRun struct {
	gap, length int64 // before each row, and of it
	joined      bool
	count       int
}

// add notes the next row.
func (p *places) add(span records.Span) {
	run := spanRun{span.Start - p.end, span.End - span.Start, span.Joined, p.last.count}
	if run != p.last {
		p.runs = p.last.append(p.runs)
		run.count = 0
	}
	run.count++
	p.last = run
	p.end = span.End
}

func (r spanRun) append(dst []byte) []byte {
	gap := uint64(r.gap) << 1
	if r.joined {
		gap |= 1
	}
	dst = binary.AppendUvarint(dst, gap)
	dst = binary.AppendUvarint(dst, uint64(r.length))
	return binary.AppendUvarint(dst, uint64(r.count))
}

// all yields each row and its span.
func (p *places) all() iter.Seq2[int, records.Span] {
	return func(yield func(int, records.Span) bool) {
		var span records.Span
		row := 0
		for _, runs := range [][]byte{p.runs, p.last.append(nil)} {
			next := func() uint64 {
				n, size := binary.Uvarint(runs)
				runs = runs[size:]
				return n
			}
			for len(runs) > 0 {
				gap, length, count := next(), next(), next()
				span.Joined = gap&1 != 0
				for range count {
					span.Start = span.End + int64(gap>>1)
					span.End = span.Start + int64(length)
					if !yield(row, span) {
						return
					}
					row++
				}
			}
		}
	}
}

// addShard adds to the report of an input how one of its files was read, which part says. It leaves
// the ids to its caller.
func (r *Report) addShard(part *Report, shard *Shard, isMany bool) {
	hadItems := false
	if n := len(r.Shards); n > 0 {
		shard.First = r.Shards[n-1].First + r.Shards[n-1].Len()
		hadItems = shard.First > 0
	}
	r.Shards = append(r.Shards, shard)
	if !hadItems {
		r.Format = part.Format
		r.Spelling = part.Spelling
		r.IDSource = part.IDSource
	}
	r.Skipped += part.Skipped
	r.Problems = append(r.Problems, part.Problems[:min(len(part.Problems), maxProblems-len(r.Problems))]...)
	if !isMany {
		r.Warnings = append(r.Warnings, part.Warnings...)
		return
	}
	if hadItems && shard.Len() > 0 && fieldOf(part.Spelling) != fieldOf(r.Spelling) {
		part.Warnings = append(part.Warnings, fmt.Sprintf("it has %s, where the shards before it have %s", part.Spelling, r.Spelling))
	}
	r.warnOfShard(shard.Name, part.Warnings)
}

// warnOfShard adds the warnings of a shard that no earlier one has had.
func (r *Report) warnOfShard(name string, warnings []string) {
	for _, warning := range warnings {
		if !slices.ContainsFunc(r.Warnings, func(known string) bool { return strings.HasSuffix(known, ": "+warning) }) {
			r.Warnings = append(r.Warnings, name+": "+warning)
		}
	}
}

// fieldOf returns the name of the column that a Spelling gives, or "".
func fieldOf(spelling string) string {
	_, name, _ := strings.Cut(spelling, "(")
	return name
}

// leftOut returns the number of rows in all shards, and those of them that became no item.
func (r *Report) leftOut() (rows int, leftOut []int) {
	for _, s := range r.Shards {
		for _, row := range s.LeftOut {
			leftOut = append(leftOut, rows+row)
		}
		rows += s.Rows
	}
	return rows, leftOut
}

// errMixedIDs refuses a shard that has labels where the earlier ones have none, or the reverse.
var errMixedIDs = errors.New("some shards have ids and others have none (-id 0 numbers the rows)")
