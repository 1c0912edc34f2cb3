// Package draw makes the random choices of the LSH schemes. A seed gives the same
// numbers on every platform. Stored MinHash signatures depend on the stream for
// Hashes, which must never change.
package draw

import (
	"math"

	"github.com/coverlsh/coverlsh/index/internal/shared/portablemath"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// A Purpose names one of the independent streams of a seed.
type Purpose uint64

// The purposes.
const (
	Hashes Purpose = iota + 1
	Samples
	Trials
)

// Stream returns the stream of a seed for one purpose.
func Stream(seed uint64, purpose Purpose) *splitmix.Source {
	return splitmix.New(splitmix.Mix(splitmix.Mix(seed) + uint64(purpose)))
}

// Signed returns a uniform number in [−1, 1).
func Signed(random *splitmix.Source) float64 { return float64(2*random.Float64()) - 1 }

// Normal returns a standard normal number, by Marsaglia's polar method.
func Normal(random *splitmix.Source) float32 {
	for {
		x, y := Signed(random), Signed(random)
		if s := float64(x*x) + float64(y*y); s > 0 && s < 1 {
			return float32(x * math.Sqrt(-2*portablemath.Log(s)/s))
		}
	}
}

// Rows returns count distinct numbers below n in ascending order, one from each
// of count equal stretches, or all of them if there are no more.
func Rows(random *splitmix.Source, n, count int) []uint32 {
	rows := make([]uint32, min(n, count))
	start := func(i int) int { return int(int64(i) * int64(n) / int64(len(rows))) }
	for i := range rows {
		rows[i] = uint32(start(i) + random.IntN(start(i+1)-start(i)))
	}
	return rows
}

// Some moves count random elements of a list to its front, and returns them.
func Some[T any](random *splitmix.Source, list []T, count int) []T {
	for i := range count {
		j := i + random.IntN(len(list)-i)
		list[i], list[j] = list[j], list[i]
	}
	return list[:count]
}
