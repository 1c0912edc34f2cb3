package cli

import (
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"
	"testing"
)

const dim = 128

type vectorRow struct {
	URL       string    `json:"url" parquet:"url"`
	Embedding []float32 `json:"embedding" parquet:"embedding,list"`
}

func (vectorRow) header() []string         { return []string{"url", "embedding"} }
func (r vectorRow) cells() []string        { return []string{r.URL, r.line()} }
func (r vectorRow) element() (string, int) { return "<f4", len(r.Embedding) }

func (r vectorRow) line() string {
	values := make([]string, len(r.Embedding))
	for i, v := range r.Embedding {
		values[i] = strconv.FormatFloat(float64(v), 'g', -1, 32)
	}
	return "[" + strings.Join(values, ", ") + "]"
}

func (r vectorRow) packed(dst []byte) []byte {
	for _, v := range r.Embedding {
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(v))
	}
	return dst
}

// normalVectors yields n vectors whose values are normal, with a mean of center and a deviation of 1.
func normalVectors(n int, center float64) iter.Seq[vectorRow] {
	return func(yield func(vectorRow) bool) {
		random := newRandom()
		for i := range n {
			vector := make([]float32, dim)
			for j := range vector {
				vector[j] = float32(center + random.NormFloat64())
			}
			if !yield(vectorRow{label(i), vector}) {
				return
			}
		}
	}
}

func vectorFile(b *testing.B, format string, n int) string {
	return input(b, fmt.Sprintf("vectors-%d.%s", n, format), spelled(format, n, normalVectors(n, 0)))
}
