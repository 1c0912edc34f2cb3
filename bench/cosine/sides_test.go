package cosine

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/coverlsh/coverlsh/bench/internal/faissfloat"
	"github.com/coverlsh/coverlsh/bench/internal/library"
	"github.com/coverlsh/coverlsh/bench/internal/turns"
	"github.com/coverlsh/coverlsh/index/cosine"
	"github.com/coverlsh/coverlsh/index/pstable"
	"github.com/coverlsh/coverlsh/internal/backend"
)

// release is the commit that the flag -against names, or nil.
var release library.Version

// An op asks for the k nearest or, if k is 0, for all that reach a threshold.
type op struct {
	name      string
	threshold float64
	k         int
	batch     bool
}

var (
	near         = op{name: "T0.95", threshold: 0.95}
	wide         = op{name: "T0.9", threshold: 0.9}
	nearest      = op{name: "K10", k: 10}
	nearBatch    = op{name: "T0.95Batch", threshold: 0.95, batch: true}
	nearestBatch = op{name: "K10Batch", k: 10, batch: true}
)

// radius returns the Euclidean distance of unit vectors at the threshold.
func (o op) radius() float64 { return math.Sqrt(2 - 2*o.threshold) }

// A side answers some queries. It returns the number of their matches or, for the k nearest, the sum of their similarities.
type side func(queries []float32) float64

// turn times a side on all the queries. Those are many, so a pass needs no warming.
func (w *workload) turn(s side) turns.Turn { return turns.Whole(func() { s(w.queries) }) }

// scanTurn is turn for a side that takes as long for any query, and so is timed on a few.
func (w *workload) scanTurn(s side) turns.Turn {
	few := w.firstQueries(40)
	return func() time.Duration {
		s(few[:4*w.dim])
		return turns.Timed(func() { s(few) }) * time.Duration(len(w.queries)) / time.Duration(len(few))
	}
}

// agree allows for a peer that works in float32, and so differs at the threshold.
func agree(b *testing.B, ours, theirs float64) {
	if math.Abs(ours-theirs) > 1+1e-3*ours {
		b.Fatalf("we found %v, and the peer %v", ours, theirs)
	}
}

func (w *workload) ours(b *testing.B, ix *cosine.Index, o op) side {
	lists := make([][]cosine.Match, 1)
	ask := func(queries []float32) (err error) {
		switch {
		case o.batch && o.k > 0:
			lists, err = ix.NearestBatch(b.Context(), lists, queries, o.k)
		case o.batch:
			lists, err = ix.WithinBatch(b.Context(), lists, queries, o.threshold)
		case o.k > 0:
			lists[0], err = ix.Nearest(lists[0][:0], queries, o.k)
		default:
			lists[0], err = ix.Within(lists[0][:0], queries, o.threshold)
		}
		return err
	}
	return func(queries []float32) (sum float64) {
		for call := range slices.Chunk(queries, w.callQueries(o)*w.dim) {
			check(b, ask(call))
			for _, list := range lists {
				sum += o.tally(list)
			}
		}
		return sum
	}
}

// callQueries returns the most queries in one call.
func (w *workload) callQueries(o op) int {
	if o.batch {
		return w.count()
	}
	return 1
}

func (o op) tally(matches []cosine.Match) (sum float64) {
	if o.k == 0 {
		return float64(len(matches))
	}
	for _, match := range matches {
		sum += match.Similarity
	}
	return sum
}

// onAVX2 runs a turn on that back end.
func onAVX2(turn turns.Turn) turns.Turn {
	return func() time.Duration {
		defer backend.Use(backend.Use(backend.AVX2))
		return turn()
	}
}

// scan compares a query with every vector, by the library's float32 kernel. An index that must have a recall of 1 does that.
func (w *workload) scan(b *testing.B, o op) side {
	ix, err := pstable.Build(b.Context(), w.vectors, nil, pstable.Options{Dim: w.dim, Radius: o.radius(), Recall: 1})
	check(b, err)
	var found []pstable.Match
	return func(queries []float32) (count float64) {
		for query := range slices.Chunk(queries, w.dim) {
			found, err = ix.Within(found[:0], query)
			check(b, err)
			count += float64(len(found))
		}
		return count
	}
}

func (w *workload) lp(b *testing.B, version library.Version, o op) side {
	counter, err := version.BuildLP(b.Context(), w.vectors, w.dim, o.radius())
	check(b, err)
	return func(queries []float32) float64 {
		count, err := counter(queries)
		check(b, err)
		return float64(count)
	}
}

// A faissPeer finds the fastest of FAISS's exact indexes for each op.
type faissPeer struct {
	plain, rotated *workload
	best           map[op]faissfloat.Setting
}

// newFAISS tries every setting. Panorama answers the queries of a batch one by one, so a few of them tell its time.
func (w *workload) newFAISS(ops []op) *faissPeer {
	const trialQueries = 40
	f := &faissPeer{plain: w, rotated: &workload{dim: w.dim}, best: map[op]faissfloat.Setting{}}
	f.rotated.vectors, f.rotated.queries = faissfloat.Rotate(w.dim, w.vectors, w.queries)
	least := map[op]float64{}
	for _, setting := range faissfloat.Settings() {
		data := f.data(setting)
		ix := faissfloat.New(w.dim, setting, data.vectors)
		for _, o := range ops {
			queries := data.firstQueries(trialQueries)
			if o.batch && setting.Levels == 0 {
				queries = data.queries
			}
			each := float64(turns.Timed(func() { data.askFAISS(ix, o, queries) })) / float64(len(queries))
			if least[o] == 0 || each < least[o] {
				least[o] = each
				f.best[o] = setting
			}
		}
		ix.Close()
	}
	return f
}

func (f *faissPeer) data(setting faissfloat.Setting) *workload {
	if setting.Levels > 0 {
		return f.rotated
	}
	return f.plain
}

func (w *workload) askFAISS(ix *faissfloat.Index, o op, queries []float32) float64 {
	if o.k > 0 {
		return ix.Nearest(queries, o.k, w.callQueries(o))
	}
	return float64(ix.Within(queries, o.threshold, w.callQueries(o)))
}

// turn times the best index on all the queries, whose rotation is not counted. It must find what we found.
func (f *faissPeer) turn(b *testing.B, o op, found float64) turns.Turn {
	data := f.data(f.best[o])
	ix := faissfloat.New(data.dim, f.best[o], data.vectors)
	b.Cleanup(ix.Close)
	return turns.Whole(func() { agree(b, found, data.askFAISS(ix, o, data.queries)) })
}
