// Package jaccard finds similar texts by the exact Jaccard similarity of their shingles.
//
// It reads a corpus twice, and works in four steps.
//
//  1. The first pass keeps a short record of each text, made from its MinHash signature.
//  2. Two texts are linked if they agree in a band of the signature, and the rest of it does not
//     speak against them. The texts that links connect are a group. A pair at the threshold is
//     linked with a chance of over 99.8%, and this is the only step that can miss.
//  3. The second pass reads the texts of the groups, and stores their sets of shingles: some in
//     memory, and the others in temporary files. Most groups are joined as soon as they are whole.
//  4. Each group is joined exactly. A member asks for its matches among those that are still open.
//     At first it is compared with each of them, which is best for a family of near copies, as there
//     few members need to ask. Once a group has wasted too many comparisons, it gets an index.
//
// So a result depends only on the groups, and not on the workers or on when an index was built.
// A part of a corpus has no link that the whole lacks, so to dedupe a result again drops nothing.
//
// To store all sets before any is compared would be simpler, but where most texts have a near copy,
// the writing then takes a quarter of all the time.
//
// Shingles are compared by hashes of 63 bits. Results name texts by their position among those
// that the corpus gave, from 0.
package jaccard

import (
	"cmp"
	"context"
	"fmt"
	"runtime"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/jaccard/shingle"
)

// DefaultShingle is the number of words in a shingle. With three, one changed
// word in a hundred leaves a similarity of 0.94.
const DefaultShingle = 3

// A Corpus is texts that can be read twice.
type Corpus interface {
	// Read gives each wanted text to a visitor, on any goroutines and in any order, and stops at a
	// visitor's error. It calls newVisitor once for each goroutine. In the first pass wanted is nil, and
	// all texts are. A text is in UTF-8, and need be valid only during the call. Rows ascend in the
	// order of the input from 0, may have gaps, and are the same in both passes.
	Read(ctx context.Context, wanted func(row int) bool, newVisitor func() func(row int, text []byte) error) error
}

// Options say which texts match, and what the work may use. All but Threshold have a sound zero value.
type Options struct {
	Threshold float64 // the least similarity of a match, in (0, 1]
	Shingle   int     // the words in a shingle; 0 for DefaultShingle
	Signs     bool    // each punctuation mark and symbol is a word

	Workers int    // 0 for GOMAXPROCS
	TempDir string // where shingles go that memory should not hold; empty for the system's folder
	// Need is asked before so many more bytes are allocated, and its error ends the work.
	Need func(bytes int64) error
	// Progress is told of the steps other than reading. Calls of it and of Need do not overlap.
	Progress func(step string, done, total int)

	tuning tuning
}

// A tuning trades time against memory, and changes no result. Tests set their own.
type tuning struct {
	heldBytes  int64 // the shingles that any corpus may keep in memory
	smallGroup int   // the most members of a group that never gets an index
	patience   int   // the comparisons that any group may waste before it gets an index
	largeGroup int   // the fewest members of a group that workers may share
}

var usualTuning = tuning{heldBytes: 64 << 20, smallGroup: 32, patience: 256, largeGroup: 1024}

// resolved checks the options, and fills in the defaults.
func (o Options) resolved() (Options, error) {
	if !(o.Threshold > 0 && o.Threshold <= 1) {
		return o, fmt.Errorf("the threshold is %v; give a similarity above 0 and at most 1", o.Threshold)
	}
	if o.Shingle < 0 {
		return o, fmt.Errorf("a shingle of %d words; give 1 or more", o.Shingle)
	}
	o.Shingle = cmp.Or(o.Shingle, DefaultShingle)
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	o.tuning = cmp.Or(o.tuning, usualTuning)
	return o, nil
}

func (o *Options) newCutter() *shingle.Cutter { return shingle.NewCutter(o.Shingle, o.Signs) }
