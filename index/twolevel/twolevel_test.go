package twolevel

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/lsh/draw"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectorstore"
	"github.com/coverlsh/coverlsh/index/internal/lsh/vectortest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

func TestContract(t *testing.T) {
	vectortest.Contract(t, vectortest.Adapt(Build, Options{}), 0xac416872)
}

// Here the radius is too large for the outer level to prune much, and the inner one must.
func TestRecallAtTheRadius(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes where floating point is emulated")
	}
	const n, dim, radius = 3000, 96, 1
	data := vectortest.Cube(vectortest.Random(2), n, dim)
	queries := vectortest.Queries(data, 400, dim, 0.999*radius)
	for _, recall := range []float64{0.6, 0.9, 0.995} {
		ix, err := Build(t.Context(), data, nil, Options{Dim: dim, Radius: radius, Recall: recall})
		if err != nil {
			t.Fatal(err)
		}
		plan := ix.Plan()
		got := vectortest.Index[Match]{Within: ix.Within}.Recall(t, data, queries, radius)
		if plan.Balls == 0 || got < recall-3*math.Sqrt(recall*(1-recall)/float64(len(queries))) || got > recall+0.15 {
			t.Errorf("asked for %v, and got %.3f from %v", recall, got, plan)
		}
		if stats, err := ix.Explain(queries[0]); err != nil || stats.Probes > 3*plan.Tables || stats.Candidates > n/4 || stats.Scanned > 0 {
			t.Errorf("%v: got %+v and %v", plan, stats, err)
		}
	}
}

// The planner's estimate of the tables can be too low, so growth must mind the budget too.
func TestGrowthStopsAtTheBudget(t *testing.T) {
	const n, dim = 50, 4
	data := vectortest.Cube(vectortest.Random(5), n, dim)
	grow := func(recall float64, room int64) *forest {
		s := &space{
			store: &vectorstore.Store{}, rows: n, dim: dim, workers: 1, room: room, radius: 0.01, recall: recall,
			embed: func(dst []float32, row int) { copy(dst, data[row*dim:]) },
		}
		f, err := newPlanner(s).grow(t.Context(), setting{carvings: 1, caps: newCapCounts(0.7)})
		if err != nil {
			t.Fatal(err)
		}
		return f
	}
	measured := grow(highestMeasurableRecall, math.MaxInt64).plan
	if f := grow(highestMeasurableRecall, measured.Memory-1000); f != nil {
		t.Errorf("%v in less room than %v", f.plan, measured)
	}
	// To square the chance of a miss takes twice the tables.
	if beyond := grow(0.99989, math.MaxInt64).plan; beyond.Tables != 2*measured.Tables {
		t.Errorf("%v after %v", beyond, measured)
	}
}

func TestCodes(t *testing.T) {
	const n, width, radius, queries = 20000, 100, 2, 300
	random, codes := vectortest.Random(3), make([]uint64, 2*n)
	for i := range codes {
		codes[i] = random.Uint64() >> (i % 2 * (128 - width))
	}
	recalls := []float64{1, 0.9}
	if testing.Short() {
		recalls = recalls[:1]
	}
	for _, recall := range recalls {
		ix, err := BuildCodes(t.Context(), codes, nil, CodeOptions{Bits: width, Radius: radius, Recall: recall})
		if err != nil || ix.Len() != n || ix.Plan().Scan != (recall == 1) {
			t.Fatal(ix.Plan(), err)
		}
		found := 0
		for i := range 2 * queries {
			row := random.IntN(n)
			query := slices.Clone(codes[2*row:][:2])
			for _, bit := range random.Perm(width)[:radius+i%2] {
				query[bit/64] ^= 1 << (bit % 64)
			}
			got, err := ix.Within(nil, query, radius)
			stats, explainErr := ix.Explain(query, radius)
			distance := bits.OnesCount64(query[0]^codes[2*row]) + bits.OnesCount64(query[1]^codes[2*row+1])
			if err := errors.Join(err, explainErr); err != nil || stats.Matches != len(got) ||
				len(got) > 0 && (distance > radius || !slices.Equal(got, []CodeMatch{{uint64(row), radius}})) {
				t.Fatalf("at %d from row %d: %v, %+v, %v", distance, row, got, stats, err)
			}
			found += len(got)
			if i < 20 && distance > radius {
				if got, err := ix.Within(nil, query, distance); err != nil || !slices.Equal(got, []CodeMatch{{uint64(row), distance}}) {
					t.Fatalf("above the built radius: %v, %v", got, err)
				}
			}
		}
		if float64(found) < (recall-(1-recall)/2)*queries {
			t.Errorf("asked for %v, and found %d of %d", recall, found, queries)
		}
		if _, err := ix.Within(nil, []uint64{0, 1 << 63}, radius); !errors.Is(err, ErrPadding) {
			t.Errorf("with a padding bit: %v", err)
		}
	}
	for opts, want := range map[*CodeOptions]error{{}: ErrOptions, {Bits: 64, Recall: 2}: ErrOptions, {Bits: 64, Radius: -1}: ErrRadius, {Bits: 128}: ErrLength} {
		if _, err := BuildCodes(t.Context(), []uint64{1}, nil, *opts); !errors.Is(err, want) {
			t.Errorf("%+v: got %v, want %v", opts, err, want)
		}
	}
}

func gaussian(random *splitmix.Source) (p point) {
	for i := range p {
		p[i] = draw.Normal(random)
	}
	return p
}

func TestCarvingsMatchSimulation(t *testing.T) {
	const trials = 1500
	random, axes := draw.Stream(4, draw.Trials), make([]uint8, capAxes)
	for i := range axes {
		axes[i] = uint8(i)
	}
	angles := []float64{0.1, 0.4, 0.8, 1.2}
	sameBall, sameCap := 0.0, make([]float64, len(angles))
	for range trials {
		a, step, c := gaussian(random), gaussian(random), newCarving(axes, random)
		mix := func(ofA, ofStep float64) *point {
			var b point
			for i := range capAxes {
				b[i] = float32(ofA)*a[i] + float32(ofStep)*step[i]
			}
			return &b
		}
		if c.absorb(0, &a) == c.absorb(0, mix(1, 1)) {
			sameBall += 1.0 / trials
		}
		for i, angle := range angles {
			if findCap(axes, &a, &point{}, 1) == findCap(axes, mix(math.Cos(angle), math.Sin(angle)), &point{}, 1) {
				sameCap[i] += 1.0 / trials
			}
		}
	}
	if math.Abs(sameBall-0.58) > 0.05 {
		t.Errorf("%.3f of the pairs at the radius share a ball", sameBall)
	}
	for i, angle := range angles {
		if loss := -math.Log(sameCap[i]); math.Abs(loss/capLoss(angle)-1) > 0.2 {
			t.Errorf("at an angle of %v the loss is %.3f, and the fit %.3f", angle, loss, capLoss(angle))
		}
	}
}

func TestCapCountsAreTheSameEverywhere(t *testing.T) {
	counts := ""
	for _, depth := range depthChoices {
		counts += fmt.Sprint(*newCapCounts(depth))
	}
	vectortest.CheckFingerprint(t, counts, 0xe55b4824)
}

// The members are one at 10 and the rest at 0, so the minimum ball is centred at 5.
func TestEncloseMovesFromTheMeanToTheMinimumBall(t *testing.T) {
	points, members := make([]float32, 100*viewAxes), make([]uint32, 100)
	for i := range members {
		members[i] = uint32(i)
	}
	points[7] = 10
	if centre := enclose(points, members, new(ruler)); centre[7] < 2 || centre[7] > 5 || centre[0] != 0 {
		t.Errorf("the centre is %v", centre[:8])
	}
}
