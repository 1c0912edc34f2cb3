// Package guess weighs the ways in which a file could be read. Every judgement
// of codefile is made here, nearly all by a table of rules:
//
//	separator.go   what parts the fields of a line
//	header.go      which lines are titles and column names
//	lines.go       which lines are comments, and which fields are key=value
//	json.go        where the records of a JSON file are
//	names.go       what the name of a column means
//	columns.go     whether a column holds digits, base64 or lists
//	runs.go        which columns side by side make one code
//	codecolumn.go  which column holds the codes
//	idcolumn.go    which column names them
//	notation.go    hex, decimal or bits
//	width.go       how wide such codes are, and whether they have dropped zeros
//	elements.go    bits, bytes or words, in lists and arrays
//	doubts.go      what is odd enough about the result to warn of
//	join.go        which width several files share
//	order.go       how the bytes of one file line up with the bits of another
//
// A [Plan] says where the codes and ids of a text are. It is judged from the
// start of the text, so that the rest can stream. A [Reading] says what the
// codes' spelling means. It is judged from a [Tally] of them all.
//
// A guess needs evidence. Where two readings fit, a rule either warns or returns
// an error that asks for a flag, and it names a flag only if that gives a sound
// reading.
package guess

import (
	"fmt"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
)

// Flags are what the user has said about a file.
type Flags struct {
	Column, ID string
	Notation   value.Notation
	Bits       int
	SkipBad    bool
}

// RowNumbers is the ID that asks for no ids.
const RowNumbers = "0"

// A Judge makes the guesses about one file.
type Judge struct {
	Flags
	Warnings []string
}

// Warn adds a warning.
func (j *Judge) Warn(format string, args ...any) {
	j.Warnings = append(j.Warnings, fmt.Sprintf(format, args...))
}

// A rule gives a verdict on evidence that passes its test.
type rule[Evidence, Verdict any] struct {
	when func(Evidence) bool
	then Verdict
}

// decide returns the verdict of the first rule that applies, or else the zero value.
func decide[Evidence, Verdict any](rules []rule[Evidence, Verdict], e Evidence) (v Verdict) {
	for _, r := range rules {
		if r.when(e) {
			return r.then
		}
	}
	return v
}

// A doubt is a rule whose verdict is a warning. Every one that applies is given.
type doubt[Evidence any] struct {
	when func(Evidence) bool
	say  func(Evidence) string
}

func raise[Evidence any](j *Judge, doubts []doubt[Evidence], e Evidence) {
	for _, d := range doubts {
		if d.when(e) {
			j.Warnings = append(j.Warnings, d.say(e))
		}
	}
}
