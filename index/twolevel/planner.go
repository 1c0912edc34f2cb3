package twolevel

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/floats"
	"github.com/coverlsh/coverlsh/index/internal/lsh/hashtables"
	"github.com/coverlsh/coverlsh/index/internal/lsh/sizing"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
	"github.com/coverlsh/coverlsh/internal/parallel"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// The planner tries each number of outer carvings with each depth of caps.
var (
	carvingChoices = []int{1, 2, 4}
	depthChoices   = []float64{0.7, 1.4, 2.1, 2.8, 3.6, 4.6}
)

const (
	// Balls are fitted to one row in sampleShare, and at least sizing.SampleRows.
	sampleShare = 32
	// A bucket is split if it has crowdRows rows, and crowdSample in the sample.
	crowdRows, crowdSample = 32, 8

	// This many trials measure a recall of 0.9 to within 0.01. A share of them,
	// and of the sample, is enough to compare two settings.
	trialCount              = 1024
	quickTrials, quickRows  = 256, 2048
	highestMeasurableRecall = 0.99

	// partitionCost is the rough time in nanoseconds to hash a point in one table.
	partitionCost, carvingCost = 150, 40
)

// A planner grows a forest one view at a time.
type planner struct {
	*space
	random  *splitmix.Source
	sampled []uint32 // the rows of the sample
	crowd   int
	// The latest view, and the sample and the trials as its points.
	view           *floats.Matrix
	sample, trials []float32
}

func newPlanner(s *space) *planner {
	p := &planner{space: s, random: draw.Stream(s.seed, draw.Hashes)}
	p.sampled = draw.Rows(draw.Stream(s.seed, draw.Samples), s.rows, max(sizing.SampleRows, s.rows/sampleShare))
	p.crowd = max(crowdSample, crowdRows*len(p.sampled)/s.rows)
	p.sample, p.trials = make([]float32, len(p.sampled)*viewAxes), make([]float32, trialCount*trialPoints*viewAxes)
	return p
}

// A setting is a shape of table, and the planner's estimate of a query's time with it.
type setting struct {
	carvings int
	caps     *capCounts
	cost     float64
}

// planForest returns a forest with all but its tables.
func planForest(ctx context.Context, s *space) (*forest, error) {
	scan := &forest{plan: Plan{Scan: true, Recall: 1, Memory: s.store.Bytes()}}
	if s.recall == 1 || s.store.ScanCost() <= s.hashCost(1, 1) || s.bytes(1) > s.room {
		return scan, ctx.Err()
	}
	p := newPlanner(s)
	settings, err := p.compare(ctx)
	// A setting can need more tables than estimated, and overrun the budget.
	for i := 0; err == nil && i < min(len(settings), 3) && settings[i].cost < s.store.ScanCost(); i++ {
		var f *forest
		if f, err = p.grow(ctx, settings[i]); f != nil {
			return f, nil
		}
	}
	return scan, err
}

func (s *space) bytes(tables int) int64 {
	return hashtables.Bytes(tables, s.rows) + int64(views(tables))*floats.MatrixBytes(s.dim, viewAxes)
}

func views(tables int) int { return (tables + viewTables - 1) / viewTables }

func (s *space) hashCost(tables, carvings int) float64 {
	return float64(float64(views(tables))*vectorstore.ProjectionCost(s.dim, viewAxes)) + float64(tables*(partitionCost+carvingCost*carvings+3*sizing.ProbeCost))
}

// nextView draws a view, and returns its tables without their caps.
func (p *planner) nextView(ctx context.Context, carvings int) ([]*partition, error) {
	const taskPoints = 256
	p.view = newView(p.space, p.random)
	err := parallel.Blocks(ctx, p.workers, len(p.sampled)+len(p.trials)/viewAxes, taskPoints, func(_, lo, hi int) {
		embedded, scratch := make([]float32, p.dim), make([]float32, p.dim)
		for i := lo; i < hi; i++ {
			if trial := i - len(p.sampled); trial >= 0 {
				embedTrial(p.space, embedded, scratch, trial)
				p.view.Project(pointAt(p.trials, trial)[:], embedded, 0)
			} else {
				p.embed(embedded, int(p.sampled[i]))
				p.view.Project(pointAt(p.sample, i)[:], embedded, 0)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	partitions, seed := make([]*partition, viewTables), p.random.Uint64()
	return partitions, parallel.For(ctx, p.workers, viewTables, func(_, i int) {
		partitions[i] = newPartition(p.sample, p.crowd, carvings, splitmix.New(splitmix.Mix(seed+uint64(i))))
	})
}

// compare returns the settings that look likely to fit the budget, quickest first.
func (p *planner) compare(ctx context.Context) (settings []setting, err error) {
	for _, carvings := range carvingChoices {
		partitions, err := p.nextView(ctx, carvings)
		if err != nil {
			return nil, err
		}
		for _, depth := range depthChoices {
			s := setting{carvings: carvings, caps: newCapCounts(depth)}
			score := newScore(quickTrials)
			for _, t := range partitions {
				t.caps = s.caps
				score.add(t, p.trials)
			}
			// What one table would find, were all alike and independent.
			single := 1 - portablemath.Pow(1-min(score.recall(), highestMeasurableRecall), 1.0/viewTables)
			tables := sizing.Tables(single, p.recall)
			hashing := float64(2 * p.hashCost(tables, carvings)) // as if one query an item paid off the build
			if tables > sizing.MaxTables || p.bytes(tables)+int64(tables)*partitions[0].bytes() > p.room ||
				len(settings) > 0 && hashing > settings[0].cost {
				break
			}
			candidates, err := p.candidates(ctx, partitions, tables)
			if err != nil {
				return nil, err
			}
			s.cost = hashing + float64(candidates*(sizing.PostingCost+p.store.CandidateCost()))
			settings = append(settings, s)
			slices.SortStableFunc(settings, func(a, b setting) int { return cmp.Compare(a.cost, b.cost) })
		}
	}
	return settings, nil
}

// candidates estimates those of a query on the given number of tables. It counts
// them in half and in all of one view's, and continues that growth as a power.
func (p *planner) candidates(ctx context.Context, partitions []*partition, tables int) (float64, error) {
	rows := draw.Rows(splitmix.New(p.seed), len(p.sampled), quickRows)
	rulers := make([]ruler, p.workers)
	built, err := hashtables.BuildStaged(ctx, viewTables, len(rows), p.workers, func(worker int, dst []uint64, first, row int) {
		at := pointAt(p.sample, int(rows[row]))
		rulers[worker].set(at)
		for i := range dst {
			partitions[first+i].hashes(dst[:i], at, &rulers[worker], 0)
		}
	})
	if err != nil {
		return 0, err
	}
	var g hashtables.Gatherer
	var hashes []uint64
	counts := [2]float64{1, 1}
	for trial := range quickTrials {
		at := pointAt(p.trials, trial*trialPoints+1+inwards)
		rulers[0].set(at)
		g.Start(len(rows))
		for half := range counts {
			for i := half * viewTables / 2; i < (half+1)*viewTables/2; i++ {
				hashes = partitions[i].hashes(hashes[:0], at, &rulers[0], 1)
				for _, hash := range hashes {
					g.Aim(built, i, hash)
				}
			}
			g.Locate(built)
			for found := range g.Batches(hashtables.Whole) {
				for later := half; later < len(counts); later++ {
					counts[later] += float64(len(found))
				}
			}
		}
	}
	growth := min(portablemath.Log(counts[1]/counts[0])/math.Ln2, 1)
	share := counts[1] / quickTrials / float64(len(rows)) * portablemath.Pow(float64(tables)/viewTables, growth)
	return min(share, 1) * float64(p.rows), nil
}

// grow adds tables until the trials reach the recall. It returns no forest if the
// budget ends first.
func (p *planner) grow(ctx context.Context, s setting) (*forest, error) {
	f, score := &forest{dim: p.dim, plan: Plan{Hashes: s.carvings}}, newScore(trialCount)
	needed, partitionBytes := math.MaxInt, int64(0)
	// Beyond what the trials resolve, misses are taken to fall geometrically.
	measurable := min(p.recall, highestMeasurableRecall)
	extrapolation := max(portablemath.Log(1-p.recall)/portablemath.Log(1-highestMeasurableRecall), 1)
	for {
		partitions, err := p.nextView(ctx, s.carvings)
		if err != nil {
			return nil, err
		}
		f.views = append(f.views, p.view)
		for _, t := range partitions {
			t.caps = s.caps
			score.add(t, p.trials)
			f.partitions, partitionBytes = append(f.partitions, t), partitionBytes+t.bytes()
			f.plan.Tables, f.plan.Balls = len(f.partitions), f.plan.Balls+len(t.crowded)
			bytes := p.bytes(f.plan.Tables) + partitionBytes
			if bytes > p.room || f.plan.Tables > sizing.MaxTables {
				return nil, nil
			}
			if score.recall() >= measurable {
				needed = min(needed, int(math.Ceil(float64(f.plan.Tables)*extrapolation)))
			}
			if f.plan.Tables >= needed {
				f.plan.Recall, f.plan.Memory = score.recall(), p.store.Bytes()+bytes
				return f, nil
			}
		}
	}
}
