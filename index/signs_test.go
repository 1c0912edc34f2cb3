package index_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/index"
)

func TestFromSignsPacksAsNumPyDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	values := []float32{1, -1, 0, float32(math.Copysign(0, -1)), math.SmallestNonzeroFloat32, float32(math.Inf(1)), float32(math.Inf(-1))}
	for n := 1; n < 200; n++ {
		vector, packed := make([]float32, n), make([]byte, (n+7)/8)
		for i := range vector {
			if vector[i] = values[rng.IntN(len(values))]; vector[i] > 0 {
				packed[i/8] |= 0x80 >> (i % 8)
			}
		}
		want, err := index.FromBytes([]uint64{7}, packed, 8*len(packed))
		must(t, err)
		if got, err := index.FromSigns([]uint64{7}, vector); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%v gave %x and %v, want %x", vector, got, err, want)
		}
	}
}

func TestFromSignsRefuses(t *testing.T) {
	for _, c := range []struct {
		vector []float32
		want   error
	}{{nil, index.ErrLength}, {make([]float32, 65537), index.ErrLength}, {[]float32{1, float32(math.NaN())}, index.ErrValue}} {
		if got, err := index.FromSigns([]uint64{7}, c.vector); !errors.Is(err, c.want) || !slices.Equal(got, []uint64{7}) {
			t.Errorf("%d values gave %x and %v", len(c.vector), got, err)
		}
	}
}

func TestFromSignsNamesANaNAtEveryPlace(t *testing.T) {
	for place := range 21 {
		vector := slices.Repeat([]float32{1}, 21)
		vector[place] = float32(math.NaN())
		_, err := index.FromSigns(nil, vector)
		if !errors.Is(err, index.ErrValue) || !strings.Contains(err.Error(), fmt.Sprintf("value %d of", place)) {
			t.Errorf("a NaN at %d gave %v", place, err)
		}
	}
}
