package guess

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A label is a column that might name the codes.
type label struct {
	*column
	code       *column
	isOnly     bool // no other column might, unless of long numbers
	isDistinct bool
	isOpen     bool // it is full, it varies, and neither its name nor its place is against it
}

// An idRank is how surely a column names the codes.
type idRank uint8

const (
	noID idRank = iota
	serialID
	onlyID
	namedID
	distinctNumbers
	distinctText
	distinctNamed
	calledID
)

// idRules rank a column. Among equals the best name wins, and then the first.
var idRules = []rule[label, idRank]{
	{"the name id", func(c label) bool { return c.meaning == theID }, calledID},
	{"distinct, under a label's name", func(c label) bool { return c.isDistinct && c.meaning.namesRows() }, distinctNamed},
	{"distinct text", func(c label) bool { return c.isDistinct && c.isText() && c.meaning != aTime }, distinctText},
	{"serial numbers that come first", func(c label) bool { return c.isDistinct && c.isSerial() && c.first == 0 }, distinctNumbers},
	{"distinct integers, first or alone, with no name", func(c label) bool {
		return c.isDistinct && c.isInteger() && (c.first == 0 || c.isOnly) && (c.isPlace() || c.code.areBits && c.meaning == unknown)
	}, distinctNumbers},
	{"a label's name, as over a video's frames", func(c label) bool { return c.meaning.namesRows() }, namedID},
	{"paths", func(c label) bool { return c.isOpen && c.mostly(c.paths) }, onlyID},
	{"the only text", func(c label) bool {
		return c.isOnly && c.isText() && (c.isOpen || c.isPlace() && c.code.form != AsColumns)
	}, onlyID},
	{"the only integers, unless they follow the code and repeat", func(c label) bool {
		return c.isOnly && c.isOpen && c.isInteger() && c.offRow && (c.first == 0 || c.code.areKeys || c.isSerial() || c.isDistinct)
	}, onlyID},
	{"the files that share a code", func(c label) bool { return c.isOnly && c.code.areKeys && c.mostly(c.nested) }, onlyID},
	{"serial numbers under any name", func(c label) bool { return c.isOpen && c.isDistinct && c.isSerial() && !c.isUnnamed }, serialID},
}

func (c label) isInteger() bool { return c.shapes[value.Float]+c.nested == 0 }

func (c label) isText() bool {
	return c.mostly(c.shapes[value.Other] + c.shapes[value.Lettered] - c.nested)
}

// isPlace reports whether the column has no name, and is not a value that only some JSON records have.
func (c label) isPlace() bool { return c.name == "" || c.isUnnamed && c.present() == c.sample.rows }

// mayName reports whether a column is fit to name its kind of item. The other fields of texts and
// vectors are often prose, and those of texts, such as "user_id", often name what texts share.
func (c *column) mayName() bool {
	s := c.sample
	switch s.Kind {
	case Texts:
		return c.meaning > aLabel && c.nested == 0 && c.present() == s.rows && s.rows > 1 && c.isDistinct()
	case Vectors:
		return c.nested+c.floats.count == 0 && (c.meaning.namesRows() || !c.mostly(c.spaced) || c.mostly(c.paths) || len(s.table.names()) == 0)
	}
	return true
}

// textIDs are the names that texts go by whatever their values, the surest first.
var textIDs = strings.Fields("id docid documentid textid uuid guid uid " + records.NameColumn + " url uri path filepath file filename name key")

var nameJoints = strings.NewReplacer("_", "", "-", "", " ", "", "@", "")

// textIDRank returns the place of a name among textIDs, or -1.
func textIDRank(name string) int {
	return slices.Index(textIDs, nameJoints.Replace(strings.ToLower(name)))
}

// usualTextID returns the column with the surest of those names, or nil. In JSON, the first record
// that has a text must have it.
func (s *sample) usualTextID(texts *column) *column {
	named := where(s.columns, func(c *column) bool {
		isAtHand := !s.isJSON || 0 < c.firstRow && c.firstRow <= texts.firstRow && c.nested < max(c.present(), 1)
		return s.Kind == Texts && textIDRank(c.name) >= 0 && c.name != texts.name && isAtHand
	})
	if len(named) == 0 {
		return nil
	}
	return slices.MinFunc(named, func(a, b *column) int { return cmp.Compare(textIDRank(a.name), textIDRank(b.name)) })
}

// chooseIDs returns the column that names the codes, or nil, and whether further rows could not
// well change that.
func (j *Judge) chooseIDs(s *sample, code *column) (best *column, isFirm bool, err error) {
	switch {
	case j.ID == RowNumbers || s.isBare:
		return nil, true, nil
	case j.ID != "":
		best, err = s.find("-id", j.ID)
		return best, true, err
	}
	if id := s.usualTextID(code); id != nil {
		best, err = s.findField("-id", id.name)
		return best, true, err
	}
	// Other hashes are no labels, but long numbers beside codes of another kind are ids.
	isLong := func(c *column) bool { return !c.meaning.namesRows() && c.isMostly(likeCode) }
	columns := where(s.columns, func(c *column) bool {
		differs := c.isSerial() || c.isDecimal() && !code.isDecimal() || code.areKeys || code.areBits
		return !code.covers(c) && c.mayName() && c.present() > 0 && c.meaning != aCode && (!isLong(c) || differs && c.meaning == unknown && c.present() == s.rows)
	})
	slices.SortStableFunc(columns, func(a, b *column) int { return cmp.Compare(max(b.meaning, aLabel-1), max(a.meaning, aLabel-1)) })
	short, bestRank := len(columns)-len(where(columns, isLong)), noID
	for _, c := range columns {
		kinds := c.kinds()
		l := label{column: c, code: code, isOnly: len(columns) == 1 || short == 1 && !isLong(c), isDistinct: kinds == len(c.hashes)}
		isClass := code.form == AsColumns && c.first > code.first
		l.isOpen = c.meaning == unknown && c.present() == s.rows && (l.isDistinct || kinds > 1 && !isClass)
		if rank := decide(idRules, l); rank > bestRank {
			best, bestRank = c, rank
		}
	}
	rivals := where(columns, func(c *column) bool {
		return c != best && (c.meaning == unknown || c.meaning.namesRows() || label{column: c}.isText() && c.meaning != aTime)
	})
	isPlain := best == nil || best.meaning.namesRows() || label{column: best}.isText() && label{column: best}.isPlace()
	return best, bestRank == calledID || len(rivals) == 0 && isPlain, nil
}
