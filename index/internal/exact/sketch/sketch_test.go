package sketch

import (
	"math/rand/v2"
	"testing"

	"github.com/coverlsh/coverlsh/internal/backendtest"
)

func naive(code []uint64, feeds []Feed) (sum uint64) {
	for _, f := range feeds {
		sum ^= code[f.Bit/64] >> (f.Bit % 64) & 1 << f.Lane
	}
	return sum
}

func TestSketchesMatchTheirFeeds(t *testing.T) {
	backendtest.Each(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 2))
		for _, words := range []int{1, 2, 3, 4, 5, 14, 1024} {
			var sketches [][]Feed
			for _, size := range []int{0, 1, 30, 64, 700, 5} {
				var feeds []Feed
				for _, bit := range rng.Perm(64 * words)[:min(size, 64*words)] {
					feeds = append(feeds, Feed{uint16(bit), uint8(rng.IntN(64))})
				}
				sketches = append(sketches, feeds)
			}
			p := Compile(words, sketches)
			const n = 70 // with the widest sketch, more than one call
			buffer, out := backendtest.Guarded[uint64](t, n*words), backendtest.Guarded[uint64](t, n)
			for i := range buffer {
				buffer[i] = rng.Uint64()
			}
			for _, codes := range [][]uint64{buffer[:n*words], buffer[len(buffer)-n*words:]} {
				each := make([]uint64, n*5)
				p.Each(each, codes, 5)
				for i, got := range each {
					if want := naive(codes[i/5*words:], sketches[i%5]); got != want {
						t.Fatalf("%d words, sketch %d of code %d: Each gives %#x, want %#x", words, i%5, i/5, got, want)
					}
				}
				for s, feeds := range sketches {
					dst := out[len(out)-n:]
					p.One(dst, codes, s)
					for i, got := range dst {
						if want := naive(codes[i*words:], feeds); got != want {
							t.Fatalf("%d words, sketch %d of code %d: One gives %#x, want %#x", words, s, i, got, want)
						}
					}
					dst, last := out[len(out)-s-1:], codes[(n-1)*words:]
					p.All(dst, last)
					for i, got := range dst {
						if want := naive(last, sketches[i]); got != want {
							t.Fatalf("%d words, sketch %d: All gives %#x, want %#x", words, i, got, want)
						}
					}
				}
			}
		}
	})
}

func TestAllSpansSeveralCalls(t *testing.T) {
	sketches := make([][]Feed, callLayers+100)
	for i := range sketches {
		sketches[i] = []Feed{{uint16(i % 61), uint8(i % 64)}}
	}
	p, code := Compile(1, sketches), []uint64{0x0123456789abcdef}
	backendtest.Each(t, func(t *testing.T) {
		dst := make([]uint64, len(sketches))
		p.All(dst, code)
		for i, got := range dst {
			if want := naive(code, sketches[i]); got != want {
				t.Fatalf("sketch %d is %#x, want %#x", i, got, want)
			}
		}
	})
}
