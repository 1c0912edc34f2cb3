package pstable

import (
	"context"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/buckets"
	"github.com/coverlsh/coverlsh/index/internal/draw"
	"github.com/coverlsh/coverlsh/index/internal/tune"
	"github.com/coverlsh/coverlsh/index/internal/vectors"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that there are no tables, because measuring every vector is
	// quicker, or is all that the recall or the budget allows.
	Scan   bool
	Tables int     // L
	Hashes int     // k, in each table
	Width  float64 // w
	// Recall is the chance of finding a vector at the radius.
	Recall float64
	Memory int64 // a bound on the bytes that the index holds
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	return tune.Describe(p.Scan, p.Memory, fmt.Sprintf("%d tables of %d hashes of width %.3g, recall %.3f", p.Tables, p.Hashes, p.Width, p.Recall))
}

// collision returns the chance that one hash is equal for two vectors, given the
// width over their distance. Their projections differ by the distance times a
// standard normal z, and a shift then parts them with probability min(|z|/ratio, 1).
func collision(ratio float64) float64 {
	if ratio == 0 {
		return 0
	}
	return math.Erf(ratio/math.Sqrt2) + math.Sqrt(2/math.Pi)*math.Expm1(-ratio*ratio/2)/ratio
}

// A planner knows how far the vectors lie from a typical query.
type planner struct {
	store  *vectors.Store
	recall float64
	shells []shell
}

// A shell is how many vectors to expect near one distance.
type shell struct{ distance, vectors float64 }

// shellShift keeps a float64's exponent and four more bits: 16 shells an octave.
const shellShift = 48

func newPlanner(ctx context.Context, values []float32, ids []uint64, opts Options) (*planner, error) {
	store, recall, err := opts.store(values, ids)
	if err != nil {
		return nil, err
	}
	p := &planner{store: store, recall: recall}
	if recall == 1 {
		return p, ctx.Err()
	}
	random := draw.Stream(opts.Seed, draw.Samples)
	queries, rows := draw.Rows(random, store.Rows, tune.SampleQueries), draw.Rows(random, store.Rows, tune.SampleRows)
	counts := make([]int32, 1<<(63-shellShift))
	var distances []float64
	for _, row := range queries {
		if ctx.Err() != nil {
			break
		}
		q := store.BeginRow(int(row))
		distances = q.Estimates(distances[:0], rows, int(row))
		q.End()
		for _, d := range distances {
			counts[math.Float64bits(min(d, math.MaxFloat64))>>shellShift]++
		}
	}
	for i, count := range counts {
		if count > 0 {
			middle := math.Float64frombits(uint64(2*i+1) << (shellShift - 1))
			p.shells = append(p.shells, shell{middle, float64(count) * float64(store.Rows) / float64(len(queries)*len(rows))})
		}
	}
	return p, ctx.Err()
}

// The search covers these widths, in radii, and up to maxHashes hashes a table.
var widths = []float64{1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 16}

const maxHashes = 48

// plan returns the quickest plan for a radius whose tables fit the room.
func (p *planner) plan(radius float64, room int64) Plan {
	s := p.store
	best, least := Plan{Scan: true, Recall: 1}, s.ScanCost()
	radius = s.Resolve(radius) * s.Extent
	for _, ratio := range widths {
		single, joint := make([]float64, len(p.shells)), make([]float64, len(p.shells))
		for i, shell := range p.shells {
			single[i], joint[i] = collision(ratio*radius/shell.distance), 1
		}
		near := 1.0
		for hashes := 1; hashes <= maxHashes; hashes++ {
			near *= collision(ratio)
			tables := tune.Tables(near, p.recall)
			bytes := buckets.Bytes(tables, s.Rows) + familyBytes(s.Dim, tables*hashes)
			if tables > tune.MaxTables || bytes > room {
				break
			}
			// Hashing counts twice, as if the build were paid off by one query a vector.
			cost := 2 * (vectors.ProjectionCost(s.Dim, tables*hashes) + float64(tables)*tune.ProbeCost)
			for i, shell := range p.shells {
				joint[i] *= single[i]
				cost += shell.vectors * (float64(tables)*joint[i]*tune.PostingCost + tune.Found(joint[i], tables)*s.CandidateCost())
			}
			if cost < least {
				best, least = Plan{Tables: tables, Hashes: hashes, Width: ratio * radius, Recall: tune.Found(near, tables), Memory: bytes}, cost
			}
		}
	}
	return best
}
