package heads

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/index/internal/shared/forest"
	"github.com/coverlsh/coverlsh/internal/parallel"
)

// A Join finds the pairs of vectors whose Similarity reaches a threshold.
type Join struct {
	Vectors   Vectors
	Others    *Vectors // nil for the pairs within Vectors
	Threshold float64
	Workers   int
	Progress  func(done, total int) // may be nil; called on the caller's goroutine
}

// A Pair is two rows of a join's Vectors with A < B, or else a row of those and one of its Others.
type Pair struct {
	A, B       int
	Similarity float64
}

// A link is a pair of rows that stands for those of their twins too.
type link struct {
	Pair
	twinnedA, twinnedB bool
}

// A report is what a worker sends to the caller's goroutine: some links, or without any, that a task is done.
type report []link

const (
	// reportLinks trades the cost of a channel against memory.
	reportLinks = 1024
	// checkEvery is how many pairs are visited between two looks at the context.
	checkEvery = 1024
	// joinStages is the most that repay their build in one join.
	joinStages = 2
)

// build returns the set that the join's queries run on.
func (j *Join) build(ctx context.Context) (*Set, error) {
	v := j.Vectors
	if j.Others != nil {
		v = *j.Others
	}
	return build(ctx, v, Cosine, j.Workers, func(rows, dim int) int { return min(stagesFor(rows, dim), joinStages) })
}

// Pairs visits each pair once, in no fixed order, on the caller's goroutine, until visit returns false.
// Otherwise its only error is the context's.
func (j *Join) Pairs(ctx context.Context, visit func(Pair) bool) error {
	set, err := j.build(ctx)
	if err != nil || !(j.Threshold <= 1) {
		return err
	}
	// Equal vectors can make 10¹² pairs of one link, so the context is checked here too.
	var visited uint
	stopped := false
	more := true
	pair := func(a, b int, similarity float64) bool {
		if j.Others == nil && a > b {
			a, b = b, a
		}
		stopped = !visit(Pair{a, b, similarity})
		visited++
		more = !stopped && (visited%checkEvery != 0 || ctx.Err() == nil)
		return more
	}
	if j.Others == nil {
		set.twins.eachPair(func(a, b int) bool { return pair(a, b, 1) })
	}
	if more {
		j.run(ctx, set, nil, func(l link) bool {
			set.family(l.A, l.twinnedA, func(a int) bool {
				set.family(l.B, l.twinnedB, func(b int) bool { return pair(a, b, l.Similarity) })
				return more
			})
			return more
		})
	}
	if stopped {
		return nil
	}
	return ctx.Err()
}

// Connect returns the forest that the pairs within Vectors make. It skips rows that are connected already,
// so vectors that all match each other take about linear time. Its only error is the context's.
func (j *Join) Connect(ctx context.Context) (forest.Forest, error) {
	set, err := j.build(ctx)
	if err != nil {
		return nil, err
	}
	f := forest.New(j.Vectors.Rows())
	if j.Threshold <= 1 {
		for _, entry := range set.twins {
			f[uint32(entry)] = uint32(entry >> 32)
		}
		j.run(ctx, set, f, nil)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return f, nil
}

// run has workers connect the links in a forest or, if that is nil, passes them to take until it returns false.
// No worker outlives it.
func (j *Join) run(ctx context.Context, set *Set, f forest.Forest, take func(link) bool) {
	queries := set.places
	if j.Others != nil {
		queries = j.Vectors.Rows()
	}
	tasks := (queries + BatchSize - 1) / BatchSize
	workers := make([]*joiner, max(min(j.Workers, tasks), 1))
	reports := make(chan report, len(workers))
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer close(reports)
		_ = parallel.Blocks(ctx, len(workers), queries, BatchSize, func(worker, lo, hi int) { // its error is the context's
			if workers[worker] == nil {
				workers[worker] = newJoiner(j, set, f, reports)
			}
			workers[worker].run(ctx, lo, hi)
		})
	}()
	defer func() {
		cancel()
		for range reports { // until the workers have ended
		}
	}()

	done := 0
	for links := range reports {
		if ctx.Err() != nil {
			return
		}
		for _, l := range links {
			if !take(l) {
				return
			}
		}
		if len(links) == 0 && j.Progress != nil {
			done++
			j.Progress(done, tasks)
		}
	}
}

// A joiner is one worker of a join, and the judge of its hunts.
type joiner struct {
	*Join
	searcher Searcher
	set      *Set
	reports  chan<- report
	links    report
	unions   *unions // nil unless it connects a forest
	root     uint32  // of all queries of the batch at hand, or divided

	// These describe the query at hand.
	row     int
	twinned bool
	squares float64 // or 0 until a row needs it
}

func newJoiner(j *Join, set *Set, f forest.Forest, reports chan<- report) *joiner {
	w := &joiner{Join: j, set: set, reports: reports}
	if f != nil {
		w.unions = newUnions(set, f)
	}
	return w
}

// run joins a batch of queries with the set. They are rows of the Vectors if there are Others.
// Otherwise they are places, and each is joined with those after it.
func (w *joiner) run(ctx context.Context, lo, hi int) {
	hunts := w.searcher.start(hi - lo)
	for i := range hunts {
		w.begin(&hunts[i], lo+i)
	}
	if w.unions != nil {
		w.root = w.unions.commonRoot(w.set.labels[lo:hi])
	}
	blocks := hunts[0].blocks()
	first := hunts[0].first / (simd.BlockRows * simd.GroupBoxes) * simd.GroupBoxes
	if hunts[0].first >= blocks*simd.BlockRows {
		first = blocks
	}
	for first < blocks && ctx.Err() == nil {
		end := min((first/stretchBlocks+1)*stretchBlocks, blocks)
		w.cover(ctx, hunts, lo, first, end)
		first = end
	}
	for i := range hunts {
		w.turnTo(lo + i)
		w.searcher.finish(&hunts[i])
	}
	w.flush()
	w.reports <- nil
}

// cover joins the queries from lo on with the blocks of a stretch.
func (w *joiner) cover(ctx context.Context, hunts []hunt, lo, first, end int) {
	if w.unions != nil {
		w.unions.survey(first, end)
		if w.root != divided && w.root == w.unions.root {
			return
		}
	}
	isNeeded := false
	for i := range hunts {
		w.turnTo(lo + i)
		if !w.isConnectedToAll() {
			w.searcher.mark(i, w.pick(&hunts[i], first, end), first)
			isNeeded = true
		}
	}
	if !isNeeded {
		return
	}
	w.searcher.siftMarked(hunts, first, end)
	for i := 0; i < len(hunts) && ctx.Err() == nil; i++ {
		w.turnTo(lo + i)
		if !w.isConnectedToAll() {
			w.searcher.settle(hunts, i)
		}
	}
}

// isConnectedToAll reports whether the query at hand can gain nothing from the stretch at hand.
func (w *joiner) isConnectedToAll() bool { return w.unions != nil && w.unions.holdsAll(w.row) }

// pick returns the blocks of a stretch that the query at hand needs.
func (w *joiner) pick(h *hunt, first, end int) []uint32 {
	blocks := w.searcher.pick(h, first, end)
	for len(blocks) > 0 && int(blocks[0]) < h.first/simd.BlockRows {
		blocks = blocks[1:]
	}
	if w.unions != nil {
		return w.unions.drop(blocks, w.row)
	}
	return blocks
}

func (w *joiner) begin(h *hunt, query int) {
	if w.Others != nil {
		h.draw(&w.set.frame, w.Vectors.Row(query))
	} else {
		w.set.recall(&h.sketch, query)
	}
	h.begin(w.set, w.set.places, chord(w.Threshold), w)
	if w.Others == nil {
		h.first = query + 1
	}
}

func (w *joiner) turnTo(query int) {
	w.row = query
	w.squares = 0
	if w.Others == nil {
		w.row, w.twinned = w.set.rowAt(query)
	}
}

func (w *joiner) wants(row int) bool { return w.unions == nil || !w.unions.areConnected(w.row, row) }

func (w *joiner) judge(row int, twinned bool) (unused float64) {
	if !w.wants(row) {
		return 0
	}
	vector := w.Vectors.Row(w.row)
	if w.squares == 0 {
		w.squares = SquaredLength(vector)
	}
	found := similarity(vector, w.squares, w.set.vectors.Row(row))
	switch {
	case found >= w.Threshold && w.unions != nil:
		w.unions.connect(w.row, row)
	case found >= w.Threshold:
		w.links = append(w.links, link{Pair{w.row, row, found}, w.twinned, twinned})
		if len(w.links) == reportLinks {
			w.flush()
		}
	}
	return 0
}

func (w *joiner) flush() {
	if len(w.links) > 0 {
		w.reports <- w.links
		w.links = make(report, 0, len(w.links))
	}
}
