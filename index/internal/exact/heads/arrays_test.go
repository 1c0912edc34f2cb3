package heads

import (
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/coverlsh/coverlsh/index/internal/exact/heads/simd"
	"github.com/coverlsh/coverlsh/index/internal/shared/format"
	"github.com/coverlsh/coverlsh/internal/backendtest"
	"github.com/coverlsh/coverlsh/internal/splitmix"
)

// pinnedSet returns a set whose vectors, frame and order come from arithmetic that cannot change, so that
// its arrays depend on their meaning alone. It has three stages, twins, and points outside the ball.
func pinnedSet(t *testing.T) *Set {
	const rows, distinct, dim = 310, 300, 101
	noise := func(a, b int) int { return int(int8(splitmix.Mix(uint64(a<<8 | b)))) }
	v := Vectors{Values: make([]float32, rows*dim), Dim: dim, Stride: dim}
	for row := range rows {
		for i := range dim {
			v.Row(row)[i] = float32(noise(row%distinct, i))
		}
	}
	f := frame{
		metric: Cosine, dim: dim, scale: 31500, usualRest: 29000 * axisLength,
		center: make([]float64, dim),
		panels: make([]int16, 3*panelSize(dim)),
		steps:  []int32{50 * axisLength, 60 * axisLength, 70 * axisLength},
	}
	for i := range dim {
		f.center[i] = float64(8 * noise(rows, i))
	}
	for axis := range 3 * simd.StageAxes {
		panel := f.panel(axis / simd.StageAxes)
		panel[simd.PanelIndex(axis%simd.StageAxes, axis)] = 30000
		panel[simd.PanelIndex(axis%simd.StageAxes, axis+1)] = -2000
	}
	leaders, twins, err := findTwins(t.Context(), v, 1)
	if err != nil {
		t.Fatal(err)
	}
	set := newSet(f, v, len(leaders))
	set.twins = twins
	if err := set.fillAll(t.Context(), leaders, 1); err != nil {
		t.Fatal(err)
	}
	set.markTwins()
	return set
}

func checksum[T format.Number](t *testing.T, a format.Array) uint32 {
	numbers, ok := format.Numbers[T](a)
	data, err := binary.Append(nil, binary.LittleEndian, numbers)
	if !ok || err != nil {
		t.Fatalf("an array has changed its type; error %v", err)
	}
	return crc32.ChecksumIEEE(data)
}

// Stored arrays that are read with another meaning lose matches, and no checksum of their file shows it.
func TestArraysKeepTheMeaningOfTheirFormat(t *testing.T) {
	want := map[int][arrayCount]uint32{
		2: {0x0890d1a1, 0x09831b80, 0xe0db3884, 0x14ec6335, 0xc843d4bb, 0x13e4bcc4, 0x84d65280},
	}[Format]
	backendtest.Each(t, func(t *testing.T) {
		arrays := pinnedSet(t).Arrays()
		got := [arrayCount]uint32{
			checksum[float64](t, arrays[numbersArray]),
			checksum[int16](t, arrays[panelsArray]),
			checksum[uint64](t, arrays[twinsArray]),
			checksum[byte](t, arrays[headsArray]),
			checksum[byte](t, arrays[screensArray]),
			checksum[int8](t, arrays[copiesArray]),
			checksum[int32](t, arrays[labelsArray]),
		}
		if got != want {
			t.Errorf("the arrays have the checksums %#v; raise Format, and record them under its number", got)
		}
	})
}
