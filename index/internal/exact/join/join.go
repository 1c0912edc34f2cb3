// Package join finds all pairs of near codes, within one set or between two.
//
// It sorts the codes into one table at a time, compares them within each run, and
// reuses the memory for the next table. Several tables may find a pair. It belongs
// to the first that would, which the sketches of x XOR y alone decide, so no record
// of pairs is kept. The pairs of the densest codes are scanned instead, as core.go explains.
//
// A join by Tanimoto similarity has no tables, and scans bit planes instead.
//
// Equal codes enter as one, which is their leader. Clusters and Dedupe also leave out the crowds of
// package crowd, so they take linear time on codes that all match. The rows that remain are the items.
package join

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/cover"
	"github.com/coverlsh/coverlsh/index/internal/exact/layout"
	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/index/internal/exact/planner"
	"github.com/coverlsh/coverlsh/index/internal/exact/twins"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/internal/memory"
	"github.com/coverlsh/coverlsh/internal/memory/limits"
)

// A Join is the work of one join.
type Join struct {
	Bits, Radius int
	Codes        []uint64
	// Split is zero for all pairs. Otherwise each pair has one row before Split and
	// one from it on.
	Split    int
	Workers  int
	Seed     uint64
	Family   *cover.Family         // nil, or one that covers Radius
	Budget   int64                 // for the masks of Family, and for what spare allows
	Progress func(done, total int) // may be nil
	// Tanimoto pairs the codes of one set that are at least Threshold similar, whatever Radius is.
	Tanimoto  bool
	Threshold float64

	words, rows int
	twins       twins.Set
	skip        []uint64 // a set bit for each row that is left out, or nil
	skipped     int
	layout      *layout.Layout // nil scans
}

// A Link is two rows that match. Only a Tanimoto join counts their Common ones.
type Link struct{ A, B, Distance, Common uint32 }

// Prepare finds the equal codes. Its only error is the context's.
func (j *Join) Prepare(ctx context.Context) (err error) {
	j.words = rules.Words(j.Bits)
	j.rows = len(j.Codes) / j.words
	j.twins, j.skip, err = twins.Find(ctx, j.Codes, j.words, j.Split, j.Workers)
	j.skipped = len(j.twins.Rows)
	return cmp.Or(err, ctx.Err())
}

func (j *Join) isItem(row int) bool { return j.skip == nil || j.skip[row/64]>>(row%64)&1 == 0 }

// items returns the rows that are not left out.
func (j *Join) items() []uint32 {
	rows := memory.Make[uint32](j.rows - j.skipped + 1)
	n := 0
	for first := 0; first < j.rows; first += 64 {
		taken := uint64(math.MaxUint64)
		if j.skip != nil {
			taken = ^j.skip[first/64]
		}
		for row := first; row < min(first+64, j.rows); row++ {
			rows[n] = uint32(row)
			n += int(taken & 1) // a branch would be mispredicted
			taken >>= 1
		}
	}
	return rows[:n]
}

// narrow leaves out all but some of the items.
func (j *Join) narrow(items []uint32) {
	if len(items) == j.rows-j.skipped {
		return
	}
	j.skip = slices.Repeat([]uint64{math.MaxUint64}, (j.rows+63)/64)
	j.skip[len(j.skip)-1] >>= -j.rows & 63 // no bit stands past the last row
	for _, row := range items {
		j.skip[row/64] &^= 1 << (row % 64)
	}
	j.skipped = j.rows - len(items)
}

// plan chooses the tables for the items. Its only error is that of a Family over the Budget.
func (j *Join) plan() (err error) {
	j.layout = nil
	distinct := j.rows - j.skipped
	if distinct < 2 || j.Radius >= j.Bits || j.Tanimoto {
		return nil
	}
	pairs := float64(distinct) * float64(distinct) / 2
	if j.Split > 0 {
		pairs *= 2 * float64(j.Split) * float64(j.rows-j.Split) / (float64(j.rows) * float64(j.rows))
	}
	data := planner.Data{Bits: j.Bits, Radius: j.Radius, Codes: j.Codes, Rows: j.rows, Skip: j.skip, Distinct: distinct, Seed: j.Seed, Family: j.Family}
	j.layout, err = planner.ForJoin(&data, pairs, j.Budget)
	return err
}

// run sends every link between items once, with A < B,
// unless ctx is cancelled. Calls of send are concurrent,
// and it may not keep the links.
func (j *Join) run(ctx context.Context, send func(message)) {
	if j.Tanimoto {
		j.sift(ctx, send)
		return
	}
	if j.layout == nil || j.layout.Schedule(j.Radius).Probes == 0 {
		j.scan(ctx, send, j.lineUpAll())
		return
	}
	rows, sparse := j.findCore(ctx)
	if rows == nil {
		j.sweep(ctx, send, &tableSet{codes: j.Codes, skip: j.skip, skipped: j.skipped, leftEnd: cmp.Or(j.Split, j.rows), rightStart: j.Split})
		return
	}
	codes := memory.Make[uint64](len(rows) * j.words)
	j.gather(codes, rows[:sparse])
	core := j.lineUp(rows[sparse:], codes[sparse*j.words:])
	// The scan is short beside the tables, so it reports no steps of its own.
	j.scan(ctx, func(m message) { send(message{links: m.links}) }, core)
	j.sweep(ctx, send, &tableSet{codes: codes, leftEnd: sparse, rows: rows})
}

// spare returns how much memory the join may take for speed alone, within its budget and well within what
// the process has left.
func (j *Join) spare() int64 {
	needed := limits.JoinBytes * int64(j.rows)
	if j.Tanimoto {
		needed += planes.Bytes(j.rows, j.Bits)
	}
	const smallJoin = 64 << 10 // bytes, for which asking the system would take longer than the work
	if needed < smallJoin {
		return j.Budget - needed
	}
	return min(j.Budget-needed, (limits.Current().Spare(limits.CurrentUsage())-needed)/2)
}

// mayCopy reports whether there is memory for a copy of the codes in another order.
func (j *Join) mayCopy() bool {
	const orderBytes = 12
	return int64(j.rows)*(orderBytes+8*int64(j.words)) <= j.spare()
}

func (j *Join) code(row int) []uint64 { return j.Codes[row*j.words : (row+1)*j.words] }
