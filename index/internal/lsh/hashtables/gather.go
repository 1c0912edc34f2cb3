package hashtables

import (
	"iter"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// Stats counts the work of one query.
type Stats struct {
	Probes     int
	Candidates int
	Scanned    int
	Matches    int // for the caller to count
}

// A Gatherer finds one query's candidates, each once. After Start, it takes any
// number of rounds of Aim, Locate and Batches, each on one Tables. Find or FindGrowing
// may take the place of Aim and Locate. It can be reused.
type Gatherer struct {
	Stats

	store   *table.Store // of the located probes
	copies  uint32       // the postings that a row has in each of its tables
	limit   uint32       // the rows from this one on are ignored
	spills  table.Spills
	aimed   []table.Sweep
	hashes  []uint64 // one for each of aimed
	probes  []table.Probe
	located []table.Probe // those of probes that are still to collect
	marks   table.Marks
	seen    []uint64 // a bit for each of rows
	rows    []uint32
	stretch [scanRows]uint32
}

// Start begins a query on an index with the given number of rows. It ignores any later row,
// which a growing table or one from a damaged file may name.
func (g *Gatherer) Start(rows int) {
	for _, row := range g.rows {
		g.seen[row/64] = 0
	}
	if words := rows/64 + 1; len(g.seen) < words {
		g.seen = make([]uint64, max(words, 2*len(g.seen))) // doubled, as the index may be growing
	}
	g.limit = uint32(rows)
	g.Stats, g.aimed, g.hashes, g.located, g.rows = Stats{}, g.aimed[:0], g.hashes[:0], nil, g.rows[:0]
}

// Aim adds a lookup of a hash in table i.
func (g *Gatherer) Aim(t *Tables, i int, hash uint64) { g.AimNear(t, i, hash, 0) }

// AimNear is Aim for hashes whose high half may differ in up to bound bits, of 32.
func (g *Gatherer) AimNear(t *Tables, i int, hash uint64, bound int) {
	g.aimed = append(g.aimed, table.Sweep{Table: uint32(i), Sketch: uint32(len(g.hashes)), Probes: 1,
		Filter: table.Filter{Masks: [2]uint32{t.set.FilterMask()}, Bounds: [2]uint16{uint16(bound)}}})
	g.hashes = append(g.hashes, hash)
}

// Locate finds the buckets aimed at, and returns how many postings they hold.
func (g *Gatherer) Locate(t *Tables) (postings int64) {
	g.probes = memory.Resize(g.probes, len(g.aimed))
	t.set.Aim(g.probes, g.aimed, g.hashes)
	g.Probes += len(g.aimed)
	_, postings = t.set.Locate(g.probes)
	g.collectFrom(&t.set.Store, t.copies)
	g.aimed = g.aimed[:0]
	g.hashes = g.hashes[:0]
	return postings
}

// Find is Aim and Locate for one hash in each table.
func (g *Gatherer) Find(t *Tables, hashes []uint64) {
	g.probes = memory.Resize(g.probes, len(t.sweeps))
	t.set.Aim(g.probes, t.sweeps, hashes[:len(t.sweeps)])
	g.Probes += len(t.sweeps)
	t.set.Locate(g.probes)
	g.collectFrom(&t.set.Store, t.copies)
}

// FindGrowing is Find for growing tables. It reports false if the caller must scan instead,
// because a bucket has refused some rows, or has spilled into more buckets than there are rows.
func (g *Gatherer) FindGrowing(t *Growing, hashes []uint64) bool {
	g.probes = memory.Resize(g.probes, len(t.sweeps))
	t.buckets.Aim(g.probes, t.sweeps, hashes[:len(t.sweeps)])
	g.Probes += len(t.sweeps)
	g.spills.Reset()
	t.buckets.Locate(g.probes, 0, &g.spills)
	if g.spills.Lost || g.spills.Buckets > int64(g.limit) {
		return false
	}
	if g.spills.Buckets > 0 {
		g.probes, _ = t.buckets.Follow(g.probes, &g.spills)
	}
	g.collectFrom(&t.buckets.Store, 1)
	return true
}

// collectFrom readies the located probes for Batches.
func (g *Gatherer) collectFrom(store *table.Store, copies uint32) {
	g.store = store
	g.copies = copies
	g.located = g.probes
}

// Whole is a size for Batches that leaves them as long as they come.
const Whole = table.CollectLimit

// Batches yields the rows of the located buckets that have not come since Start,
// at most size at a time.
func (g *Gatherer) Batches(size int) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		for rows := g.next(); len(rows) > 0; {
			n := min(size, len(rows))
			g.Candidates += n
			if !yield(rows[:n]) {
				return
			}
			if rows = rows[n:]; len(rows) == 0 {
				rows = g.next()
			}
		}
	}
}

// next returns some new rows, or none when the buckets are exhausted.
func (g *Gatherer) next() []uint32 {
	first := len(g.rows)
	for len(g.rows) == first && len(g.located) > 0 {
		g.rows, g.located, _ = g.store.Collect(g.rows, &g.marks, g.located)
		if copies := g.copies; copies > 1 {
			for i := first; i < len(g.rows); i++ {
				g.rows[i] /= copies
			}
		}
		rows, seen, n := g.rows, g.seen, first
		for _, row := range rows[first:] {
			if row >= g.limit {
				continue
			}
			word := seen[row/64]
			rows[n] = row
			n += int(^word >> (row % 64) & 1)
			seen[row/64] = word | 1<<(row%64)
		}
		g.rows = rows[:n]
	}
	return g.rows[first:]
}

// scanRows is the length of a batch in a scan.
const scanRows = 4096

// Scan stands in for Batches where there are no tables: it yields the rows from
// first up to end.
func (g *Gatherer) Scan(first, end int) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		for first < end {
			rows := g.stretch[:min(end-first, scanRows)]
			for i := range rows {
				rows[i] = uint32(first + i)
			}
			first += len(rows)
			g.Scanned += len(rows)
			if !yield(rows) {
				return
			}
		}
	}
}
