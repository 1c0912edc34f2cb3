package sizing

import "github.com/coverlsh/coverlsh/index/internal/lsh/draw"

// A larger sample would resolve rarer collisions, and lengthen every build.
const (
	sampleQueries = 128
	// SampleRows is the most rows that a planner compares with each query.
	SampleRows = 8192
)

// A Sample is the stored rows that a planner compares to foresee a query's work.
type Sample struct {
	Queries, Rows []uint32
	// Weight is how many of a query's candidates one pair of the sample stands for.
	Weight float64
}

// NewSample draws queries, and at most limit rows, from a store of the given size.
func NewSample(seed uint64, stored, limit int) Sample {
	random := draw.Stream(seed, draw.Samples)
	s := Sample{Queries: draw.Rows(random, stored, sampleQueries), Rows: draw.Rows(random, stored, min(limit, SampleRows))}
	s.Weight = float64(stored) / float64(max(len(s.Queries)*len(s.Rows), 1))
	return s
}
