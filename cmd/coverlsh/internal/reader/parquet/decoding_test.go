package parquet

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/format"
)

// packBits packs numbers a bit at a time, with the lowest first, and pads only the last byte.
func packBits(numbers []uint64, width int) []byte {
	packed := make([]byte, (len(numbers)*width+7)/8)
	for place := range len(numbers) * width {
		packed[place/8] |= byte(numbers[place/width]>>(place%width)&1) << (place % 8)
	}
	return packed
}

func randomNumbers(count, width int) []uint64 {
	rng := rand.New(rand.NewPCG(uint64(count), uint64(width)))
	numbers := make([]uint64, count)
	for i := range numbers {
		numbers[i] = rng.Uint64() >> (64 - width)
	}
	return numbers
}

func TestPackedRunsOfEveryWidth(t *testing.T) {
	for width := range 33 {
		for _, count := range []int{1, 8, 13, 256, 257, 1000} {
			want := randomNumbers(count, width)
			header := binary.AppendUvarint(nil, uint64((count+7)/8)<<1|1)
			r := runs{data: append(header, packBits(want, width)...), width: uint(width)}
			for i := range want {
				if got := r.next(); uint64(got) != want[i] {
					t.Fatalf("number %d of %d, of %d bits: got %d, want %d", i, count, width, got, want[i])
				}
			}
			if width >= 8 && r.next() != noNumber {
				t.Errorf("%d numbers of %d bits are followed by another", count, width)
			}
		}
	}
}

func TestARunTooLongForTheLibrary(t *testing.T) {
	var r runs
	r.startLevels(append(binary.AppendUvarint(nil, 25_000_000<<1), 3), 3)
	if got := r.next(); got != 3 || r.repeatedLeft != 25_000_000-1 {
		t.Errorf("got %d, and %d more", got, r.repeatedLeft)
	}
}

func TestDifferencesOfEveryWidth(t *testing.T) {
	const first, least = 5, -3
	for width := range 65 {
		for _, count := range []int{1, 31, 32, 100} {
			excesses := randomNumbers(count, width)
			want := numbers{first}
			for i, excess := range excesses {
				want = append(want, want[i]+least+int64(excess))
			}
			data := binary.AppendUvarint([]byte("\x80\x01\x04"), uint64(len(want)))
			data = binary.AppendVarint(binary.AppendVarint(data, first), least)
			data = append(data, bytes.Repeat([]byte{byte(width)}, 4)...)
			got, rest := cutDeltas(append(data, packBits(excesses, width)...), int64(len(want)))
			if !slices.Equal(got, want) || len(rest) > 0 {
				t.Fatalf("%d differences of %d bits: got %v and %x, want %v", count, width, got, rest, want)
			}
		}
	}
}

// TestFootersOfOtherWriters puts more fields after one that a footer has.
func TestFootersOfOtherWriters(t *testing.T) {
	const (
		name       = "\x18\x01x"
		dataOffset = "\x26\x08"
	)
	data := string(sketch{schema: lone, physical: format.Int32, rows: 1, entries: 1, body: "\x07\x00\x00\x00"}.bytes())
	end := len(data) - trailerSize
	start := end - int(binary.LittleEndian.Uint32([]byte(data[end:])))
	for _, c := range []struct {
		name, after, more string
		isCopied          bool
	}{
		{"a field id of 0", name, "\x55\x00", true},
		{"an unknown logical type", name, "\x6c\x0c\x7e\x00\x00", true},
		{"an unknown Boolean", name, "\xf1", true},
		{"an empty list without a type", dataOffset, "\x09\x10\x00", false},
		{"Dremio's list", dataOffset, "\x69\x1c\x00", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if strings.Count(data[start:end], c.after) != 1 {
				t.Fatalf("the footer %x lacks the one field", data[start:end])
			}
			changed := []byte(data[:start] + withTrailer(strings.Replace(data[start:end], c.after, c.after+c.more, 1)))
			checkRows(t, changed, "number 7")
			out := copyWithout(t, changed, func(int) bool { return false })
			checkRows(t, out, "number 7")
			if c.isCopied && !bytes.Contains(out, []byte(c.after+c.more)) {
				t.Error("the copy's schema lacks it")
			}
		})
	}
}
