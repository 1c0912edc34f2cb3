package pstable

import (
	"context"
	"fmt"
	"math"

	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
)

// A Plan is how an index answers queries.
type Plan struct {
	// Scan means that there are no tables, because measuring every vector is
	// quicker, or is all that the recall or the budget allows.
	Scan   bool
	Tables int     // L
	Hashes int     // k: those that make the key of a table
	Width  float64 // w: of a hash, in the units of the vectors
	// Recall is the chance of finding a vector at the radius.
	Recall float64
	Memory int64 // a bound on the bytes that the index holds
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	return sizing.Describe(p.Scan, p.Memory, fmt.Sprintf("%d tables of %d hashes of width %.3g, recall %.3f", p.Tables, p.Hashes, p.Width, p.Recall))
}

// A planner knows how far the vectors lie from a typical query.
type planner struct {
	store  *vectorstore.Store
	shells []shell
}

// A shell is how many vectors to expect near one distance.
type shell struct{ distance, vectors float64 }

// shellShift keeps a float64's exponent and four more bits: 16 shells an octave.
const shellShift = 48

func newPlanner(ctx context.Context, values []float32, ids []uint64, opts Options) (*planner, error) {
	store, err := vectorstore.New(ctx, values, ids, vectorstore.Options{
		Dim: opts.Dim, Radius: opts.Radius, Seed: opts.Seed, Recall: opts.Recall, MaxMemory: opts.MaxMemory, Workers: opts.Workers}, 2)
	if err != nil {
		return nil, err
	}
	p := &planner{store: store}
	if store.Recall == 1 {
		return p, ctx.Err()
	}
	sample := sizing.NewSample(store.Seed, store.Rows, sizing.SampleRows)
	counts := make([]int32, 1<<(63-shellShift))
	var distances []float64
	for _, row := range sample.Queries {
		if ctx.Err() != nil {
			break
		}
		q := store.BeginRow(int(row))
		distances = q.Estimates(distances[:0], sample.Rows, int(row))
		q.End()
		for _, d := range distances {
			counts[math.Float64bits(min(d, math.MaxFloat64))>>shellShift]++
		}
	}
	for i, count := range counts {
		if count > 0 {
			middle := math.Float64frombits(uint64(2*i+1) << (shellShift - 1))
			p.shells = append(p.shells, shell{middle, float64(count) * sample.Weight})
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
			near = float64(near * collision(ratio))
			tables := sizing.Tables(near, s.Recall)
			bytes := hashtables.Bytes(tables, s.Rows) + familyBytes(s.Dim, tables*hashes)
			if tables > sizing.MaxTables || bytes > room {
				break
			}
			// Hashing counts twice, as if the build were paid off by one query a vector.
			cost := float64(2 * (vectorstore.ProjectionCost(s.Dim, tables*hashes) + float64(float64(tables)*sizing.ProbeCost)))
			for i, shell := range p.shells {
				joint[i] = float64(joint[i] * single[i])
				each := float64(float64(tables)*joint[i]*sizing.PostingCost) + float64(sizing.Found(joint[i], tables)*s.CandidateCost())
				cost += float64(shell.vectors * each)
			}
			if cost < least {
				best, least = Plan{Tables: tables, Hashes: hashes, Width: ratio * radius, Recall: sizing.Found(near, tables), Memory: bytes}, cost
			}
		}
	}
	return best
}
