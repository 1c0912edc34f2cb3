package guess

import (
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// A labelCandidate is a column that might name the codes.
type labelCandidate struct {
	*column
	sample *sample
	code   *column
	isOnly bool // no other column might, unless of long numbers
}

func (c labelCandidate) isDistinct() bool { return c.sample.variety(c.column) == allDiffer }

func (c labelCandidate) isInteger() bool { return c.shapes[value.Float]+c.nested == 0 }

// isPlace reports whether the column has no name, and is not a value that only some JSON records have.
func (c labelCandidate) isPlace() bool {
	return c.name == "" || c.isUnnamed && c.present() == c.sample.rows
}

// isOpen reports whether the column is full, and has no name or one that says nothing against it.
func (c labelCandidate) isOpen() bool {
	return c.meaning == unknown && c.present() == c.sample.rows && c.sample.variety(c.column) != allEqual &&
		(c.code.form != AsColumns || c.first < c.code.first || c.isDistinct()) // a class follows the bits
}

func (c *column) isText() bool {
	return c.mostly(c.shapes[value.Other] + c.shapes[value.Lettered] - c.nested)
}

// idRules are tried in turn, each on every column, those with the best names first.
var idRules = []func(labelCandidate) bool{
	func(c labelCandidate) bool { return c.meaning == theID },
	func(c labelCandidate) bool { return c.meaning.namesRows() && c.isDistinct() },
	func(c labelCandidate) bool { return c.isText() && c.meaning != aTime && c.isDistinct() },
	func(c labelCandidate) bool { return c.isSerial() && c.first == 0 && c.isDistinct() },
	// Numbers need a place, or the lack of a name, to say that they are not a measure.
	func(c labelCandidate) bool {
		return (c.isPlace() || c.code.areBits && c.meaning == unknown) && c.isInteger() && (c.first == 0 || c.isOnly) && c.isDistinct()
	},
	// Labels may repeat, as those of a video's frames do.
	func(c labelCandidate) bool { return c.meaning.namesRows() },
	func(c labelCandidate) bool {
		return c.isOnly && c.isPlace() && c.isText() && (c.code.form != AsColumns || c.isOpen())
	},
	func(c labelCandidate) bool {
		return (c.isOnly || c.mostly(c.paths)) && c.isText() && c.isOpen()
	},
	func(c labelCandidate) bool {
		return c.isOnly && c.isInteger() && c.offRow && c.isOpen() && (c.first == 0 || c.code.areKeys || c.isSerial() || c.isDistinct())
	},
	func(c labelCandidate) bool { return c.isSerial() && !c.isUnnamed && c.isOpen() && c.isDistinct() },
	// The names of all the files that share a code.
	func(c labelCandidate) bool { return c.isOnly && c.code.areKeys && c.mostly(c.nested) },
}

// chooseIDs returns the column that names the codes, or nil.
func (j *Judge) chooseIDs(s *sample, code *column) (*column, error) {
	switch {
	case j.ID == RowNumbers || s.isBare:
		return nil, nil
	case j.ID != "":
		return s.find("-id", j.ID)
	}
	// Other hashes are no labels, but long numbers beside codes of another kind are ids.
	isLong := func(c *column) bool { return !c.meaning.namesRows() && c.mostly(c.codeLike) }
	columns := where(s.columns, func(c *column) bool {
		if isLong(c) {
			return !code.covers(c) && c.meaning == unknown && c.present() == s.rows &&
				(c.isSerial() || c.isDecimal() && !code.isDecimal() || code.areKeys || code.areBits)
		}
		return !code.covers(c) && c.present() > 0 && c.meaning != aCode
	})
	rank := func(c *column) int { return int(max(c.meaning, aLabel-1)) }
	slices.SortStableFunc(columns, func(a, b *column) int { return rank(b) - rank(a) })
	short := len(columns) - len(where(columns, isLong))
	for _, isID := range idRules {
		for _, c := range columns {
			if isID(labelCandidate{c, s, code, len(columns) == 1 || short == 1 && !isLong(c)}) {
				return c, nil
			}
		}
	}
	return nil, nil
}

// A variety says whether the values of a column repeat.
type variety uint8

const (
	someRepeat variety = iota
	allDiffer
	allEqual
)

// variety takes a walk over the sample, for each of the first few columns that it is asked about.
func (s *sample) variety(c *column) variety {
	const maxWalks, maxValues = 16, 1 << 16
	if v, ok := s.varieties[c]; ok || len(s.varieties) == maxWalks {
		return v
	}
	seen, values := map[string]bool{}, 0
	for r := range s.table.rows(s.window.Sample()) {
		if label := r.At(c.first).Text; len(label) > 0 && r.Err == nil {
			seen[string(label)] = true
			if values++; values == maxValues || 1 < len(seen) && len(seen) < values {
				break
			}
		}
	}
	switch len(seen) {
	case values:
		s.varieties[c] = allDiffer
	case 1:
		s.varieties[c] = allEqual
	default:
		s.varieties[c] = someRepeat
	}
	return s.varieties[c]
}
