package format

import (
	"fmt"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// A Measure is what an index searches by, and so tells the kinds of index apart in files and folders.
type Measure uint32

// The measures.
const (
	Hamming Measure = iota
	Tanimoto
	MinHash
	Cosine
)

var kinds = [...]struct{ name, importPath string }{
	Hamming:  {"Hamming", "index"},
	Tanimoto: {"Tanimoto", "index/tanimoto"},
	MinHash:  {"MinHash", "index/minhash"},
	Cosine:   {"cosine", "index/cosine"},
}

// String names a known measure as errors do.
func (m Measure) String() string { return kinds[m].name }

// CheckKnown refuses the measure of a file or a folder if only a later release has it.
func (m Measure) CheckKnown(what string) error {
	if m >= Measure(len(kinds)) {
		return fmt.Errorf("%s of a %w: it holds an index of kind %d, which this release does not know; upgrade coverlsh", what, rules.ErrVersion, uint32(m))
	}
	return nil
}

// Expect refuses a file or a folder that has another known measure than m.
func (m Measure) Expect(what string, found Measure) error {
	if found != m {
		return fmt.Errorf("%w: the %s holds a %s index, which package %s opens, and not a %s index", rules.ErrFormat, what, found, kinds[found].importPath, m)
	}
	return nil
}
