package guess

import (
	"bytes"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
)

// A divisible is a table whose records end with their lines, so that pieces of it can be parsed apart.
type divisible interface {
	table
	// fork returns a copy for another goroutine. The first merge follows the last fork.
	fork() table
	// merge takes over what the last call of rows on a fork has noted.
	merge(fork table)
	// likelyEnd returns how many bytes of the next lines seem to be whole records. A wrong
	// answer costs only time.
	likelyEnd(lines []byte) int
}

// divisible returns the table if it is one, or else nil.
func (p *Plan) divisible() divisible {
	if t, ok := p.table.(*jsonTable); ok && t.Arrangement != records.InLines {
		return nil
	}
	t, _ := p.table.(divisible)
	return t
}

// IsDivisible reports whether forks may each parse pieces of the text. If not, only the plan's
// own Rows may be called.
func (p *Plan) IsDivisible() bool { return p.divisible() != nil }

// LikelyEnd returns how many bytes of the next lines of a divisible text seem to be whole records.
func (p *Plan) LikelyEnd(lines []byte) int { return p.divisible().likelyEnd(lines) }

// Fork returns a plan for one goroutine, which watches a batch of rows at a time.
func (p *Plan) Fork() *Plan {
	fork := *p
	fork.watch = watch{}
	if t := p.divisible(); t != nil {
		fork.table = t.fork()
	}
	if p.sample != nil && p.sample.Kind == Codes {
		fork.isSeen = make([]bool, len(p.sample.columns))
		for i, c := range p.sample.columns {
			fork.isSeen[i] = c.line != 0 || p.code.covers(c)
		}
	}
	return &fork
}

// Merge takes over what a fork has noted of its batch. Batches come in their order.
func (p *Plan) Merge(fork *Plan) {
	if t := p.divisible(); t != nil {
		t.merge(fork.table)
	}
	p.mergeWatch(fork)
}

// A quoteParity follows whether the lines that have been cut end inside a quoted field.
type quoteParity struct{ isOdd bool }

// likelyEnd returns the last line end before which the quotes are paired, or else the last of all.
func (q *quoteParity) likelyEnd(lines []byte, separator records.Separator) int {
	if !separator.IsByte() {
		return len(lines)
	}
	quote := []byte{'"'}
	isOddAtEnd := q.isOdd != (bytes.Count(lines, quote)%2 == 1)
	isOdd := isOddAtEnd
	for end := len(lines); end > 0; {
		if !isOdd {
			q.isOdd = false
			return end
		}
		start := bytes.LastIndexByte(lines[:max(bytes.LastIndexByte(lines[:end], '"'), 0)], '\n') + 1
		isOdd = bytes.Count(lines[start:end], quote)%2 == 0
		end = start
	}
	q.isOdd = isOddAtEnd
	return len(lines)
}
