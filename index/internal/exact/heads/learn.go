package heads

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

const (
	// centerRows is the sample for the center and the scale.
	centerRows = 256
	// stageRows more rows of the sample come with each stage. They trade a build's time against the axes' quality.
	stageRows = 512
	// A share of the sample is taken for outliers, and the ball is some times as wide as the others need.
	usualShare, ballMargin = 0.9, 3
	// leastCosineRadius keeps some room for other vectors in the frame of a sample that has nearly one direction.
	leastCosineRadius = 1.0 / 64
	// maxCenter is the greatest length of a center. Beyond it a float32 is coarser than a point.
	maxCenter = 1 << 32
)

// learn returns a frame for some rows of v, with the given number of stages. Its only error is the context's.
func learn(ctx context.Context, v Vectors, rows []uint32, m Metric, stages, workers int) (frame, error) {
	f := plainFrame(m, v.Dim)
	if len(rows) == 0 {
		return f, ctx.Err()
	}
	f.fit(v, sample(rows, centerRows))
	if stages == 0 {
		return f, ctx.Err()
	}
	chosen := sample(rows, (stages+1)*stageRows)
	length := simd.Padded(f.dim)
	points := make([]int16, len(chosen)*length)
	for i, row := range chosen {
		f.place(points[i*length:], v.Row(int(row)))
	}
	err := f.findAxes(ctx, points, stages, workers)
	return f, err
}

// plainFrame suits unit vectors of any direction.
func plainFrame(m Metric, dim int) frame {
	return frame{metric: m, dim: dim, scale: ballRadius - 1, center: make([]float64, dim)}
}

// sample takes one row from each of up to count equal parts of the rows, and shuffles them.
func sample(rows []uint32, count int) []uint32 {
	count = min(count, len(rows))
	random := splitmix.New(uint64(len(rows)))
	start := func(part int) int { return int(int64(part) * int64(len(rows)) / int64(count)) }
	chosen := make([]uint32, count)
	for i := range chosen {
		other := random.IntN(i + 1)
		chosen[i] = chosen[other]
		chosen[other] = rows[start(i)+random.IntN(start(i+1)-start(i))]
	}
	return chosen
}

// A witness is a row of the sample.
type witness struct {
	vector           []float32
	factor, distance float64
}

// fit sets the center and the scale so that the ball holds all but outliers. One vector
// that is far longer than the others must not leave those with a single point.
func (f *frame) fit(v Vectors, rows []uint32) {
	witnesses := make([]witness, len(rows))
	for i, row := range rows {
		vector := v.Row(int(row))
		witnesses[i] = witness{vector: vector, factor: f.metric.factor(vector)}
	}
	usual := int(math.Ceil(usualShare * float64(len(witnesses))))
	centerOn(f.center, witnesses)
	centerOn(f.center, witnesses[:usual])

	offset := math.Sqrt(dot(f.center, f.center))
	radius := ballMargin * witnesses[usual-1].distance
	if f.metric == Cosine {
		radius = min(max(radius, leastCosineRadius), 1+offset)
	}
	radius = max(radius, offset*ballRadius/maxCenter)
	if radius == 0 {
		radius = 1
	}
	f.scale = ballRadius / radius
	for i := range f.center {
		f.center[i] *= f.scale
	}
}

// centerOn writes the mean of the witnesses, and sorts them by their distance from it.
func centerOn(center []float64, witnesses []witness) {
	clear(center)
	for _, w := range witnesses {
		share := w.factor / float64(len(witnesses))
		for i, x := range w.vector {
			center[i] += float64(float64(x) * share)
		}
	}
	unused := make([]int16, len(center))
	for i, w := range witnesses {
		squares, _ := simd.Place(unused, w.vector, center, w.factor, 1)
		witnesses[i].distance = math.Sqrt(squares)
	}
	slices.SortStableFunc(witnesses, func(a, b witness) int { return cmp.Compare(a.distance, b.distance) })
}
