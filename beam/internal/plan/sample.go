package plan

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/coverlsh/coverlsh/beam/internal/block"
)

// A Total is the number of rows of a set, and their bytes.
type Total struct{ Codes, Bytes int64 }

// Totals has the Total of each role. A join has rows of Self alone, or none of Self.
type Totals [block.Roles]Total

// Count adds the rows of a block.
func (t *Totals) Count(bits int, b []byte) {
	total := &t[block.RoleOf(b)]
	for range block.For(bits).Rows(b) {
		total.Codes++
	}
	total.Bytes += int64(len(b) - 1)
}

// Add adds other totals.
func (t *Totals) Add(other Totals) {
	for role := range t {
		t[role].Codes += other[role].Codes
		t[role].Bytes += other[role].Bytes
	}
}

const (
	// leastSample rows show the keys that weigh on a task of a small job, in a few milliseconds.
	leastSample = 1 << 14
	// With samplesPerTask for each taskful of rows, the chance that a key too large for a task
	// has fewer than knownSamples is below 10^-40.
	samplesPerTask = 128
	knownSamples   = 8
)

// SampleRate returns the share of a set's rows that the planner wants to see.
func (o Options) SampleRate(t Total) float64 {
	rows, memory := float64(t.Codes), o.rowMemory(float64(t.Bytes)/float64(max(t.Codes, 1)))
	wanted := max(leastSample, samplesPerTask*rows*memory/o.taskMemory())
	// The planner is a task too, and holds the sample. Tiny memories would starve it.
	return min(min(wanted, max(o.taskMemory(), 64<<20)/memory)/rows, 1)
}

// Sample returns a block with that share of the rows of b, or nil if it picks none.
func Sample(bits int, b []byte, rate float64) []byte {
	picked, below := block.New(block.RoleOf(b)), uint64(rate*(1<<53))
	for row := range block.For(bits).Rows(b) {
		if row.Hash()>>11 < below {
			picked = append(picked, row...)
		}
	}
	if len(picked) == 1 {
		return nil
	}
	return picked
}

// A set is what the planner knows of the rows of one role.
type set struct {
	codes    float64
	rowBytes float64
	sample   []uint64 // in the order of the rows' hashes, so that any prefix is a sample too
	weight   float64  // the rows that a sampled one stands for
}

func newSet(bits int, role block.Role, total Total, samples [][]byte) set {
	type hashed struct {
		hash uint64
		row  block.Row
	}
	var rows []hashed
	format := block.For(bits)
	for _, b := range samples {
		if block.RoleOf(b) == role {
			for row := range format.Rows(b) {
				rows = append(rows, hashed{row.Hash(), row})
			}
		}
	}
	slices.SortFunc(rows, func(a, b hashed) int {
		if a.hash != b.hash {
			return cmp.Compare(a.hash, b.hash)
		}
		return bytes.Compare(a.row, b.row)
	})
	sorted := block.New(role)
	for _, r := range rows {
		sorted = append(sorted, r.row...)
	}
	s := set{codes: float64(total.Codes), rowBytes: float64(total.Bytes) / float64(total.Codes)}
	for batch := range format.Batches(new(block.Batch), sorted) {
		s.sample = append(s.sample, batch.Codes...)
	}
	s.weight = s.codes / float64(max(len(rows), 1))
	return s
}
