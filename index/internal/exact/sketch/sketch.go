// Package sketch multiplies codes by sparse matrices over GF(2). Each matrix has
// 64 rows, called lanes, and gives one word, a sketch: lane i is the XOR of the
// code's bits that feed it.
//
// A bit feeds at most one lane of a sketch, so two sketches never differ in more
// lanes than their codes differ in bits. The map is linear: the sketch of x XOR y
// is the XOR of their sketches.
//
// With vectors, a byte shuffle brings each lane the byte that holds its bit, from
// a window of two words, and a test against that bit gives all 64 lanes at once.
// That is a layer, and a sketch is the XOR of a few layers.
package sketch

import (
	"math/bits"
	"unsafe"

	"github.com/coverlsh/coverlsh/internal/backend"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Feed sends one bit of the code to one lane.
type Feed struct {
	Bit  uint16
	Lane uint8
}

// A Program computes a list of sketches.
type Program struct {
	words int
	// Sketch i has the layers and terms from starts[i] up to starts[i+1].
	starts []start
	layers []layer
	steps  []step // one a layer
	terms  []term
}

type start struct{ layer, term int }

// A layer gives lane i the bit bit[i] of byte pick[i] of its window.
type layer struct{ pick, bit [64]uint8 }

// noByte is a pick that every back end's shuffle turns into zero.
const noByte = 0x80

type step struct {
	window uint32 // its offset in the code, in bytes
	last   uint32 // 1 on the last layer of a sketch
}

// A term is the Go twin's form: the lanes that one rotation of one word feeds.
type term struct {
	lanes          uint64
	word, rotation int32
}

// Compile returns the program for codes of the given number of words, with one
// sketch for each list of feeds. Bits must lie within the code, and lanes below 64.
func Compile(words int, sketches [][]Feed) *Program {
	p := &Program{words: words, starts: make([]start, 1, len(sketches)+1)}
	var layers []layer
	for _, feeds := range sketches {
		layers = p.addLayers(layers, feeds)
		p.addTerms(feeds)
		p.starts = append(p.starts, start{len(layers), len(p.terms)})
	}
	p.layers = memory.Make[layer](len(layers))
	copy(p.layers, layers)
	return p
}

func (p *Program) addLayers(layers []layer, feeds []Feed) []layer {
	first := len(layers)
	open := func(window uint32) {
		var empty layer
		for lane := range empty.pick {
			empty.pick[lane], empty.bit[lane] = noByte, 1
		}
		layers, p.steps = append(layers, empty), append(p.steps, step{window: window})
	}
	for _, f := range feeds {
		// The last window of an odd width overlaps the one before, to end with the code.
		window := uint32(8 * max(min(int(f.Bit)/128*2, p.words-2), 0))
		i := first
		for i < len(layers) && (p.steps[i].window != window || layers[i].pick[f.Lane] != noByte) {
			i++
		}
		if i == len(layers) {
			open(window)
		}
		layers[i].pick[f.Lane], layers[i].bit[f.Lane] = uint8(uint32(f.Bit/8)-window), 1<<(f.Bit%8)
	}
	if len(layers) == first {
		open(0)
	}
	p.steps[len(layers)-1].last = 1
	return layers
}

func (p *Program) addTerms(feeds []Feed) {
	first := len(p.terms)
	for _, f := range feeds {
		word, rotation := int32(f.Bit/64), (int32(f.Lane)-int32(f.Bit))&63
		i := first
		for i < len(p.terms) && (p.terms[i].word != word || p.terms[i].rotation != rotation) {
			i++
		}
		if i == len(p.terms) {
			p.terms = append(p.terms, term{0, word, rotation})
		}
		p.terms[i].lanes |= 1 << f.Lane
	}
}

// MaxBytes bounds the memory of one sketch with the given number of feeds, of which
// no lane has more than depth.
func MaxBytes(words, feeds, depth int) int64 {
	layers := max(min(feeds, depth*((words+1)/2)), 1)
	// Slices grown by append may have twice the room that they use.
	return int64(unsafe.Sizeof(start{})) + int64(layers)*int64(unsafe.Sizeof(layer{})+2*unsafe.Sizeof(step{})) +
		int64(feeds)*2*int64(unsafe.Sizeof(term{}))
}

// callLayers is the most layers in one call of assembly, which cannot be
// preempted: some tens of microseconds.
const callLayers = 1 << 15

// All writes the first len(dst) sketches of one code.
func (p *Program) All(dst, code []uint64) {
	for first := 0; first < len(dst); {
		n := len(dst) - first
		for n > 1 && p.starts[first+n].layer-p.starts[first].layer > callLayers {
			n /= 2
		}
		p.run(dst[first:first+n], code[:p.words], 1, first, n)
		first += n
	}
}

// Each writes the first count sketches of each code, one code after another.
func (p *Program) Each(dst, codes []uint64, count int) {
	n := len(dst) / count
	if n*p.starts[count].layer <= callLayers {
		p.run(dst, codes[:n*p.words], n, 0, count)
		return
	}
	for i := range n {
		p.All(dst[i*count:][:count], codes[i*p.words:])
	}
}

// One writes the given sketch of each of the first len(dst) codes.
func (p *Program) One(dst, codes []uint64, sketch int) {
	batch := max(callLayers/(p.starts[sketch+1].layer-p.starts[sketch].layer), 1)
	for first := 0; first < len(dst); first += batch {
		n := min(batch, len(dst)-first)
		p.run(dst[first:first+n], codes[first*p.words:(first+n)*p.words], n, sketch, 1)
	}
}

// run writes count sketches from the first-th on, for each of n codes.
func (p *Program) run(dst, codes []uint64, n, first, count int) {
	from, to := p.starts[first].layer, p.starts[first+count].layer
	switch {
	case backend.IsAVX512():
		sketchAVX512(&dst[0], &codes[0], n, p.words, &p.layers[from], &p.steps[from], to-from)
	case backend.IsAVX2():
		sketchAVX2(&dst[0], &codes[0], n, p.words, &p.layers[from], &p.steps[from], to-from)
	case backend.IsNEON():
		sketchNEON(&dst[0], &codes[0], n, p.words, &p.layers[from], &p.steps[from], to-from)
	default:
		p.sketchGo(dst, codes, n, first, count)
	}
}

func (p *Program) sketchGo(dst, codes []uint64, n, first, count int) {
	for i := range n {
		code := codes[i*p.words:]
		for j := range count {
			var sum uint64
			for _, t := range p.terms[p.starts[first+j].term:p.starts[first+j+1].term] {
				sum ^= bits.RotateLeft64(code[t.word], int(t.rotation)) & t.lanes
			}
			dst[i*count+j] = sum
		}
	}
}
