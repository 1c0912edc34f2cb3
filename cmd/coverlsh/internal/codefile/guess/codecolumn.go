package guess

import (
	"fmt"
	"math"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// A claim is how good the evidence is that a column holds the codes.
type claim uint8

// The claims, from none to the strongest.
const (
	noClaim claim = iota
	likeSerials
	likeShortHex
	likeBase64
	likeSomeCodes
	likeBytes
	byName
	byNameAndBytes
	likeCodes
)

// isOtherwiseNamed reports whether the name is that of an id or a time.
func (c *column) isOtherwiseNamed() bool { return c.meaning.namesRows() || c.meaning == aTime }

func (c *column) isDecimal() bool {
	return c.form == AsDigits && c.hex() == 0 && !c.mostly(c.shapes[value.ZerosAndOnes])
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

// mayBeShortCodes reports whether the values, too short to look like codes one by
// one, are 16 bits of hex or fill 32 bits in decimal. Times in seconds do not
// reach the top bit, and most counts are far smaller than the largest.
func (c *column) mayBeShortCodes() bool {
	if c.claim == likeShortHex {
		return c.isUniform() && c.lengths.mode() == 4
	}
	return c.isDecimal() && c.meaning == unknown && c.mostly(c.lengths.at(9)+c.lengths.at(10)) &&
		c.most <= math.MaxUint32 && (c.most > math.MaxInt32 || c.shapes[value.Negative] > 0)
}

var claimRules = []rule[*column, claim]{
	{func(c *column) bool { return c.form == AsColumns }, likeBytes},
	// A name such as "phash" counts for most if the values bear it out.
	{func(c *column) bool { return c.meaning == aCode && c.mostly(max(c.numbers(), c.codeLike)) }, likeCodes},
	{func(c *column) bool { return c.meaning == aCode && c.form != AsDigits }, byNameAndBytes},
	{func(c *column) bool { return c.meaning == aCode }, byName},
	// The keys of an object are its codes only if nothing in it makes a better case.
	{func(c *column) bool { return c.areKeys && c.mostly(c.codeLike) && !c.isSerial() }, likeSomeCodes},
	{func(c *column) bool { return c.areKeys && c.form == AsBase64 }, likeBase64},
	{(*column).isOtherwiseNamed, noClaim},
	// Message ids, times in nanoseconds and large counts are as long as codes.
	// A few near-duplicate codes are all of one size too, so it takes more to tell.
	{func(c *column) bool { return c.codeLike >= 4 && c.isSerial() }, likeSerials},
	{func(c *column) bool { return c.codeLike > 0 && c.meaning == aMeasure && c.hex() == 0 }, likeSerials},
	{func(c *column) bool { return c.mostly(c.codeLike) && c.meaning != aChecksum }, likeCodes},
	{func(c *column) bool { return c.form == AsList && c.lists.isUniform() && c.mostly(c.lists.codeLike) }, likeBytes},
	// Without its padding, base64 may as well be a random id.
	{func(c *column) bool { return c.form == AsBase64 && c.mostly(c.base64.padded) && c.meaning != aChecksum }, likeBytes},
	{func(c *column) bool { return c.form == AsBase64 && c.mostly(c.base64.count) }, likeBase64},
	{func(c *column) bool { return c.codeLike > 0 }, likeSomeCodes},
	{func(c *column) bool { return c.shapes[value.Lettered] > 0 && c.isNumeric() }, likeShortHex},
}

// A choice is the column that is taken for the codes, and the best of the others.
type choice struct {
	*column
	rival *column // nil if no other could hold them
	flags Flags
	inRun *column // the run of bits that it is one column of
	keyed bool    // the rows are the members of a JSON object
}

func (c choice) isGuess() bool { return c.flags.Column == "" }

var choiceDoubts = []doubt[choice]{
	{func(c choice) bool { return c.isGuess() && c.meaning == aChecksum },
		func(c choice) string {
			return fmt.Sprintf("the codes are taken from %v, which is named like a checksum; -column confirms it or chooses another", c.column)
		}},
	{func(c choice) bool {
		return c.isGuess() && c.isDecimal() && (c.meaning == aTime || c.meaning == aMeasure || c.meaning == theID || c.meaning == aKindOfID)
	}, func(c choice) string {
		return fmt.Sprintf("the codes are taken from %v, which is named like an id, a time or a count; -column confirms it", c.column)
	}},
	{func(c choice) bool {
		return c.isGuess() && c.rival == nil && c.claim == likeSerials && c.meaning == unknown && c.most-c.least < c.least/2
	}, func(c choice) string {
		return fmt.Sprintf("the codes are taken from %v, whose values lie close together as ids and times do; -column confirms it", c.column)
	}},
	{func(c choice) bool { return c.isGuess() && c.rival != nil && c.meaning != aChecksum },
		func(c choice) string {
			return fmt.Sprintf("the codes are taken from %v, but %v could hold them too; -column confirms it or chooses another", c.column, c.rival)
		}},
	{func(c choice) bool {
		return c.isGuess() && c.flags.Notation == value.Detect && c.form == AsBase64 && c.meaning != aCode && !c.mostly(c.base64.padded)
	}, func(c choice) string {
		return fmt.Sprintf("%v is read as base64 without padding, but may be random ids; -notation base64 confirms it", c.column)
	}},
	{func(c choice) bool { return c.isGuess() && c.guessed },
		func(c choice) string {
			return fmt.Sprintf("%v are read as %d bits, though one at either end may be a class or an id; -column %d-%d confirms it, and another range changes it", c.column, c.width(), c.first+1, c.last+1)
		}},
	{func(c choice) bool { return c.unordered },
		func(c choice) string {
			return fmt.Sprintf("the names of %v are not in the order of their numbers, so the codes match only those whose columns are in the same order; -column %d-%d confirms it", c.column, c.first+1, c.last+1)
		}},
	{func(c choice) bool {
		return c.isGuess() && c.arePlural && c.form == AsList && c.mostly(c.lists.longWords)
	}, func(c choice) string {
		return fmt.Sprintf("each list in %v is read as the words of one code, which is wrong if each number is a code; -column confirms it", c.column)
	}},
	{func(c choice) bool { return c.isGuess() && c.areBits && c.keyed },
		func(choice) string {
			return `each member of the object is read as a code; if each is one bit of all the codes, as pandas writes by default, save it with orient="records"`
		}},
	{func(c choice) bool { return c.inRun != nil },
		func(c choice) string {
			return fmt.Sprintf("%v is only one bit; -column %d-%d reads it with those beside it", c.column, c.inRun.first+1, c.inRun.last+1)
		}},
}

// chooseCodes returns the column with the strongest claim, if it is the only one.
func (j *Judge) chooseCodes(s *sample) (_ *column, err error) {
	runs := s.runs()
	candidates := append(where(s.columns, func(c *column) bool {
		return !slices.ContainsFunc(runs, func(r *column) bool { return r.covers(c) })
	}), runs...)
	for _, c := range candidates {
		c.claim = decide(claimRules, c)
	}
	chosen := choice{flags: j.Flags, keyed: slices.ContainsFunc(s.columns, func(c *column) bool { return c.areKeys })}
	if j.Column == "" || s.isBare {
		chosen.column, err = s.strongest(candidates)
	} else if chosen.column, err = s.find("-column", j.Column); err != nil {
		if chosen.column = s.findRun(j.Column); chosen.column != nil {
			err = nil
		}
	}
	if err != nil {
		return nil, err
	}
	for _, c := range candidates {
		switch {
		case c == chosen.column:
		case c.areBits && chosen.width() == 1 && c.covers(chosen.column):
			chosen.inRun = c
		case decide(rivalRules, rivalry{chosen.column, c}) && (chosen.rival == nil || c.claim > chosen.rival.claim):
			chosen.rival = c
		}
	}
	raise(j, choiceDoubts, chosen)
	return chosen.column, nil
}

func (s *sample) strongest(candidates []*column) (*column, error) {
	if only := candidates[0]; len(candidates) == 1 && (!only.meaning.namesRows() || only.codeLike > 0) {
		return only, nil
	}
	best := slices.MaxFunc(candidates, func(a, b *column) int { return int(a.claim) - int(b.claim) })
	if best.claim == noClaim {
		if filled := where(candidates, func(c *column) bool { return c.present() > 0 }); len(filled) == 1 && !filled[0].meaning.namesRows() {
			return filled[0], nil
		}
		return nil, s.explainNoCodes()
	}
	found := where(candidates, func(c *column) bool { return c.claim == best.claim })
	if len(found) == 1 && best.meaning != aCode {
		// A column that is named as the codes is not passed over for its bad values.
		found = where(candidates, func(c *column) bool { return c == best || c.meaning == aCode })
	}
	if len(found) == 1 {
		return best, nil
	}
	advice := "choose with -column"
	if len(found) >= fewestBits && (best.isUnnamed || best.present() == 1) {
		advice = "give each code a row or a record of its own, in one piece" // one column has only some of them, or a part of each
	}
	if first, last := found[0].first, found[len(found)-1].last; last-first+1 == len(found) && !slices.ContainsFunc(found, func(c *column) bool { return !c.isDecimal() }) {
		advice += fmt.Sprintf(", or if they are the words of one code, pass -column %d-%d", first+1, last+1)
	}
	return nil, fmt.Errorf("more than one column could hold the codes: %s; %s", list(found), advice)
}

// A rivalry is the chosen column and another.
type rivalry struct{ chosen, other *column }

// rivalRules say whether the other could hold the codes as well.
var rivalRules = []rule[rivalry, bool]{
	{func(r rivalry) bool {
		return r.chosen.meaning == aCode && (r.chosen.mostly(r.chosen.codeLike) || r.chosen.form != AsDigits)
	}, false},
	// What may be ids or times loses to anything that is long enough, whatever its name.
	{func(r rivalry) bool {
		return (r.chosen.areKeys && r.chosen.mayBeIDs() || r.chosen.isSerial() || r.chosen.isDecimal() && r.chosen.claim < likeBytes) &&
			r.other.meaning != aTime &&
			(r.other.form != AsDigits || r.other.isNumeric() && r.other.lengths.mode() >= value.TellingHexDigits)
	}, true},
	{func(r rivalry) bool { return r.other.meaning == aChecksum || r.other.meaning == aMeasure }, false},
	// A few columns of 0 and 1 beside a code are its tags.
	{func(r rivalry) bool {
		return r.other.areBits && r.other.width() < 2*fewestBits && r.chosen.claim == likeCodes
	}, false},
	// Short values under the name of a code yield only to what plainly is one.
	{func(r rivalry) bool { return r.chosen.meaning == aCode && r.other.claim != likeBytes }, false},
	{func(r rivalry) bool {
		return r.other.claim == likeBytes || r.other.areKeys && r.other.claim == likeSomeCodes
	}, true},
	{func(r rivalry) bool {
		return r.other.mayBeShortCodes() && (r.chosen.mayBeIDs() || r.chosen.claim < likeBytes)
	}, true},
	{func(r rivalry) bool { return r.other.claim == likeSerials && r.other.mostly(r.other.codeLike) }, true},
	{func(r rivalry) bool {
		return r.other.claim == likeBase64 && (r.chosen.mayBeIDs() || r.other.mostly(r.other.base64.padded))
	}, true},
	{func(r rivalry) bool {
		return r.other.form == AsList && r.other.lists.isUniform() && r.other.lists.lengths.mode() >= 4 && (r.chosen.areKeys || r.chosen.mayBeIDs() && r.other.isUnnamed)
	}, true},
	{func(r rivalry) bool { return r.other.claim != noClaim && r.chosen.claim < likeBytes }, true},
}

// explainNoCodes suggests -column only for columns that could be read.
func (s *sample) explainNoCodes() error {
	advice := ""
	hasNumbers := func(c *column) bool { return c.mostly(c.numbers() + c.shapes[value.Float]) }
	possible := where(s.columns, func(c *column) bool {
		return c.form == AsBase64 || c.form == AsList && c.lists.isUniform() && c.lists.lengths.mode() >= fewestBits ||
			c.isNumeric() && c.meaning != aTime && c.meaning != aMeasure && (c.codeLike > 0 || !c.meaning.namesRows() && c.lengths.mode() >= 4)
	})
	bytes := s.longestRun(func(c *column) bool { return c.small > 0 && c.small == c.present() && c.offRow })
	switch numeric := len(where(s.columns, hasNumbers)); {
	case bytes != nil && bytes.width() >= fewestBits && bytes.areBytes():
		advice = fmt.Sprintf("; if %v are the bytes of a code, pass -column %d-%d", bytes, bytes.first+1, bytes.last+1)
	case numeric >= 2*fewestBits:
		advice = fmt.Sprintf("; %d of them hold numbers, but not bits: real vectors and counts must be turned into bits first", numeric)
	case len(possible) > 0:
		advice = fmt.Sprintf("; if they are in %s, say so with -column", list(possible))
	}
	return missingColumnError{fmt.Sprintf("no column of %d looks like binary codes%s", len(s.columns), advice)}
}
