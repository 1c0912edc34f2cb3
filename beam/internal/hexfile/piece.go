package hexfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A File is one of a job's inputs.
type File struct {
	Number int64  // its place among them
	Name   string // for people
	Path   string // for workers
	Size   int64  // where it is stored
}

// A Piece is the lines of a file that start from Start up to End.
type Piece struct {
	Number     int64
	Name, Path string
	Start, End int64
	Stored     int64 // its share of the file's size
	HasIDs     bool
	HeaderEnd  int64 // the offset after the file's header, or 0
	// Lines and Rows are those in the piece after Count, and those before it after Number.
	Lines, Rows int64
}

// Cut returns the pieces of a file, of about size bytes each. A gzipped file has one.
func Cut(ctx context.Context, f File, bits int, size int64) ([]Piece, error) {
	whole := Piece{Number: f.Number, Name: f.Name, Path: f.Path, End: math.MaxInt64, Stored: f.Size}
	r, err := open(ctx, whole)
	if err != nil {
		return nil, err
	}
	defer r.close()
	whole.survey(r, bits)
	if r.err != nil {
		return nil, r.err
	}
	count := max((whole.Stored+size-1)/size, 1)
	if r.zipped != nil || r.file.Unzipped {
		count = 1
	}
	step := (whole.Stored + count - 1) / count
	var pieces []Piece
	for p := whole; ; p.Start += step {
		if p.Stored = whole.Stored - p.Start; p.Stored <= step {
			// The last piece is open, as a store may unzip a file to more than its size.
			p.End = whole.End
			return append(pieces, p), nil
		}
		p.Stored, p.End = step, p.Start+step
		pieces = append(pieces, p)
	}
}

// survey sets HeaderEnd and HasIDs from the start of a file. The first good rows vote on ids, so
// that a stray one is the bad row and not all the others.
func (p *Piece) survey(r *lineReader, bits int) {
	const voters, mostRows = 15, 1 << 16
	fields, votes, lead := parser{bits: bits}, 0, 0
	for rows := 0; votes < voters && rows < mostRows; rows++ {
		row, ok := r.row(p)
		if !ok {
			break
		}
		if rows == 0 && header.Match(row) {
			p.HeaderEnd = r.at
		} else if fields.parse(row) == nil {
			weight := 2
			if votes++; votes == 1 {
				weight++ // breaks a tie
			}
			if len(fields.id) == 0 {
				weight = -weight
			}
			lead += weight
		}
	}
	p.HasIDs = lead >= 0
}

// Count sets the numbers of lines and rows of a piece that others follow.
func (p *Piece) Count(ctx context.Context) error {
	if p.End == math.MaxInt64 {
		return nil
	}
	r, err := open(ctx, *p)
	if err != nil {
		return err
	}
	defer r.close()
	for p.Rows = 0; ; p.Rows++ {
		if _, ok := r.row(p); !ok {
			p.Lines = r.lines
			return r.err
		}
	}
}

// Number sorts all the counted pieces of a file, and tells each how many lines and rows precede it.
func Number(pieces []Piece) {
	slices.SortFunc(pieces, func(a, b Piece) int { return cmp.Compare(a.Start, b.Start) })
	var lines, rows int64
	for i, p := range pieces {
		pieces[i].Lines, pieces[i].Rows = lines, rows
		lines, rows = lines+p.Lines, rows+p.Rows
	}
}

// A Reader reads pieces.
type Reader struct {
	Bits    int
	SkipBad bool
	// Row takes a good row, which lasts until it returns, and reports whether to go on.
	Row func(code []uint64, id []byte) bool

	// Bad counts the rows that were skipped.
	Bad int64
}

// Read passes on the rows of a numbered piece, and returns about how much of the stored piece
// it has read. The id of a row that has none is for [RowOf].
func (rd *Reader) Read(ctx context.Context, piece Piece) (stored int64, err error) {
	r, err := open(ctx, piece)
	if err != nil {
		return 0, err
	}
	defer r.close()
	p, rowID := parser{bits: rd.Bits}, appendNumber([]byte{rowMark}, piece.Number)
	prefix := len(rowID)
	for number := piece.Rows; ; number++ {
		row, ok := r.row(&piece)
		if !ok {
			return piece.Stored, r.err
		}
		if err = p.parse(row); err == nil && piece.HasIDs != (len(p.id) > 0) {
			err = errMixed
		}
		switch {
		case err == nil:
		case isComment(row):
			continue
		case rd.SkipBad:
			rd.Bad++
			continue
		default:
			return 0, fmt.Errorf("%s:%d: %w", piece.Name, piece.Lines+r.lines, err)
		}
		if !piece.HasIDs {
			rowID = appendNumber(rowID[:prefix], number)
			p.id = rowID
		}
		if !rd.Row(p.code, p.id) {
			return r.consumed(&piece), nil
		}
	}
}

var errMixed = errors.New("either every row of a file has an id, or none has")
