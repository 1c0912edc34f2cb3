package guess

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// chooseCodes returns the column that the user names, or else the one that is most like codes.
func (j *Judge) chooseCodes(s *sample) (chosen *column, err error) {
	for _, c := range s.columns {
		c.form = decide(formRules, c)
	}
	runs := decide(runRules, s)(s)
	candidates := append(where(s.columns, func(c *column) bool {
		return !slices.ContainsFunc(runs, func(r *column) bool { return r.covers(c) })
	}), runs...)
	for _, c := range candidates {
		c.likeness = decide(columnRules, c)
	}
	if j.Column != "" && !s.isBare {
		return j.findCodes(s, runs)
	}
	if chosen, err = s.likeliest(candidates); err != nil || j.Column != "" {
		return chosen, err
	}
	c := choice{column: chosen}
	for _, other := range candidates {
		if other != chosen && decide(rivalRules, choice{chosen, other}) && (c.rival == nil || other.likeness > c.rival.likeness) {
			c.rival = other
		}
	}
	earlier := len(j.Warnings)
	raise(j, choiceDoubts, c, facts{"codes": chosen.String(), "rival": fmt.Sprint(c.rival), "span": chosen.span(), "bits": fmt.Sprint(chosen.width())})
	if vectors := s.embeddings(); vectors != nil && (vectors.last < chosen.first || chosen.last < vectors.first) {
		j.Warn("the codes are taken from %v, but there are vectors in %v; to compare those, use -cosine, and -column confirms the codes", chosen, vectors)
	}
	j.DoubtsColumn = len(j.Warnings) > earlier
	return chosen, nil
}

// findCodes returns the column that -column names, or the run, as in "2-167".
func (j *Judge) findCodes(s *sample, runs []*column) (*column, error) {
	from, to, _ := strings.Cut(j.Column, "-")
	first, _ := strconv.Atoi(from)
	last, _ := strconv.Atoi(to)
	c, err := s.find("-column", j.Column)
	if err != nil && 1 <= first && first < last && last <= len(s.columns) {
		return s.run(first-1, last-1), nil
	}
	for _, r := range runs {
		if err == nil && r.areBits && r.covers(c) {
			j.Warn("%v is only one bit; -column %s reads it with those beside it", c, r.span())
		}
	}
	return c, err
}

// likeliest returns the candidate of the highest rank, or asks if two share it.
func (s *sample) likeliest(candidates []*column) (*column, error) {
	best := slices.MaxFunc(candidates, func(a, b *column) int { return cmp.Compare(a.likeness, b.likeness) })
	if best.likeness == unlike {
		left := where(candidates, func(c *column) bool { return c.present() > 0 || len(candidates) == 1 })
		if len(left) == 1 && (!left[0].meaning.namesRows() || len(candidates) == 1 && left[0].values[likeCode] > 0) {
			return left[0], nil
		}
		return nil, s.explainNoCodes()
	}
	// A column that is named as the codes is not passed over for its bad values.
	found := where(candidates, func(c *column) bool {
		return c.likeness == best.likeness || c.meaning == aCode && best.meaning != aCode
	})
	if len(found) == 1 {
		return best, nil
	}
	advice := "choose with -column"
	if len(found) >= fewestBits && (best.isUnnamed || best.present() == 1) {
		advice = "give each code a row or a record of its own, in one piece" // one column has only some of them, or a part of each
	}
	if all := (column{first: found[0].first, last: found[len(found)-1].last}); all.width() == len(where(found, (*column).isDecimal)) {
		advice += ", or if they are the words of one code, pass -column " + all.span()
	}
	return nil, fmt.Errorf("more than one column could hold the codes: %s; %s", list(found), advice)
}

// explainNoCodes suggests -column only for columns that could be read.
func (s *sample) explainNoCodes() error {
	possible := where(s.columns, func(c *column) bool {
		return c.form == AsBase64 || c.hasListsOf(fewestBits) || c.isNumeric() && c.meaning != aTime && c.meaning != aMeasure &&
			(c.values[likeCode] > 0 || !c.meaning.namesRows() && c.lengths.mode() >= 4)
	})
	numeric := where(s.columns, func(c *column) bool { return c.mostly(c.numbers() + c.shapes[value.Float]) })
	advice := ""
	switch run := s.longestRun(func(c *column) bool { return c.bytes > 0 && c.bytes == c.present() && c.offRow }); {
	case run.areBytes():
		advice = fmt.Sprintf("; if %v are the bytes of a code, pass -column %s", run, run.span())
	case len(numeric) >= 2*fewestBits:
		advice = fmt.Sprintf("; %d of them hold numbers, but not bits: -cosine compares real vectors, and counts must be turned into bits first", len(numeric))
	case len(s.vectors()) > 0 && (s.embeddings() != nil || s.vectors()[0].form != AsColumns):
		advice = fmt.Sprintf("; to compare the vectors in %v, use -cosine in place of -r", cmp.Or(s.embeddings(), s.vectors()[0]))
	case slices.ContainsFunc(s.columns, func(c *column) bool { return c.name == "text" }):
		advice = "; to compare the texts in it, use -jaccard in place of -r"
	case len(possible) > 0:
		advice = fmt.Sprintf("; if they are in %s, say so with -column", list(possible))
	}
	return missingColumnError(fmt.Sprintf("no column of %d looks like binary codes%s", len(s.columns), advice))
}

// A choice is the column that is taken for the codes, and another.
type choice struct {
	*column
	rival *column
}

// rivalRules say whether the other could hold the codes as well.
var rivalRules = []rule[choice, bool]{
	{"the values bear out a code's name", func(c choice) bool {
		return c.meaning == aCode && (c.isMostly(likeCode) || c.form != AsDigits)
	}, false},
	{"anything long, against what may be ids or times", func(c choice) bool {
		isLong := c.rival.form != AsDigits || c.rival.isNumeric() && c.rival.lengths.mode() >= value.TellingHexDigits
		return isLong && c.rival.meaning != aTime && (c.areKeys && c.mayBeIDs() || c.isSerial() || c.isDecimal() && c.likeness < likeBytes)
	}, true},
	{"a checksum or a measure", func(c choice) bool { return c.rival.meaning == aChecksum || c.rival.meaning == aMeasure }, false},
	{"a few tags of 0 and 1", func(c choice) bool {
		return c.rival.areBits && c.rival.width() < 2*fewestBits && c.likeness == likeCode
	}, false},
	{"bits or bytes", func(c choice) bool { return c.rival.likeness == likeBytes }, true},
	{"less, against a code's name", func(c choice) bool { return c.meaning == aCode }, false},
	{"keys or serial numbers as long as codes", func(c choice) bool {
		return c.rival.isMostly(likeCode) && (c.rival.areKeys && c.rival.likeness == likeSome || c.rival.likeness == likeSerials)
	}, true},
	{"padded base64", func(c choice) bool { return c.rival.likeness != unlike && c.rival.mostly(c.rival.padded) }, true},
	{"faint codes, against what may be ids", func(c choice) bool {
		return c.mayBeIDs() && (c.rival.isShortHex() || c.rival.fills32Bits() || c.rival.form == AsBase64 && c.rival.likeness != unlike)
	}, true},
	{"plain lists, against keys or what may be ids", func(c choice) bool {
		return c.rival.hasListsOf(4) && (c.areKeys || c.mayBeIDs() && c.rival.isUnnamed)
	}, true},
	{"any likeness, against a weak one", func(c choice) bool {
		return c.likeness < likeBytes && (c.rival.likeness != unlike || c.rival.fills32Bits())
	}, true},
}

// mayBeIDs reports whether the values are decimal, or as long as a database's
// object id, a UUID or a digest.
func (c *column) mayBeIDs() bool {
	digits := c.lengths.mode()
	if c.form == AsBase64 {
		digits = 2 * c.base64.lengths.mode()
	}
	return c.isDecimal() || c.form <= AsBase64 && slices.Contains([]int{24, 32, 40, 64, 128}, digits)
}

// fills32Bits tells short decimal codes from times in seconds, which do not reach
// the top bit, and from counts, most of which are far smaller than the largest.
func (c *column) fills32Bits() bool {
	return c.isDecimal() && (c.meaning == unknown || c.areKeys) && c.mostly(c.lengths.between(9, 10)) &&
		c.most <= math.MaxUint32 && (c.most > math.MaxInt32 || c.shapes[value.Negative] > 0)
}

func (c *column) hasListsOf(fewest int) bool {
	return c.form == AsList && c.lists.isUniform() && c.lists.lengths.mode() >= fewest
}

// choiceDoubts are of a column that the user has not named.
var choiceDoubts = []rule[choice, string]{
	{"a checksum", func(c choice) bool { return c.meaning == aChecksum },
		"the codes are taken from $codes, which is named like a checksum; -column confirms it or chooses another"},
	{"another name", func(c choice) bool {
		return c.isDecimal() && slices.Contains([]meaning{aTime, aMeasure, aKindOfID, theID}, c.meaning)
	}, "the codes are taken from $codes, which is named like an id, a time or a count; -column confirms it"},
	{"serial numbers", func(c choice) bool {
		return c.rival == nil && c.likeness == likeSerials && c.isDecimal() && c.meaning == unknown && c.most-c.least < c.least/2
	}, "the codes are taken from $codes, whose values lie close together as ids and times do; -column confirms it"},
	{"a rival", func(c choice) bool { return c.rival != nil && c.meaning != aChecksum },
		"the codes are taken from $codes, but $rival could hold them too; -column confirms it or chooses another"},
	{"no padding", func(c choice) bool {
		return c.form == AsBase64 && c.sample.Notation == value.Detect && c.meaning != aCode && !c.mostly(c.padded)
	}, "$codes is read as base64 without padding, but may be random ids; -notation base64 confirms it"},
	{"unclear ends", func(c choice) bool { return c.openEnded },
		"$codes are read as $bits bits, though a column of 0 and 1 at either end may be a bit, a class or an id; " +
			"-column $span confirms it, and another range changes it"},
	{"names out of order", func(c choice) bool { return c.unordered },
		"the names of $codes are not in the order of their numbers, so the codes match only those whose columns are in the same order; " +
			"-column $span confirms it"},
	{"words or codes", func(c choice) bool {
		isPlural := c.meaning == aCode && strings.HasSuffix(c.name, "s") && !c.sample.isArranged(records.InColumns)
		isAlone := c.isUnnamed && c.sample.rows == 1 && c.sample.isArranged(records.InObject)
		return c.form == AsList && c.lists.largest >= longWord && (isPlural || isAlone)
	}, "each list in $codes is read as the words of one code, which is wrong if each number is a code; -column confirms it"},
	{"rows or columns", func(c choice) bool { return c.areBits && c.sample.isArranged(records.InObject) },
		`each member of the object is read as a code; if each is one bit of all the codes, as pandas writes by default, save it with orient="records"`},
}

func (s *sample) isArranged(a records.Arrangement) bool {
	t, ok := s.table.(*jsonTable)
	return ok && t.Arrangement == a
}
