// Package guess weighs the ways in which a file could be read. Every judgement of
// reader is a table of named rules here, and they are made in this order:
//
//	Decision                              File           Tables
//	what parts the fields of a line       separator.go   separatorRules, spaceRules
//	which comments are rows of data       lines.go       commentRules
//	which line names the columns          header.go      topRules
//	or, where the records of JSON are     json.go        memberRules, arrangementRules
//	which columns together make one code  runs.go        runRules
//	how much each is like a code          likeness.go    valueRules, formRules, columnRules
//	whether the likeliest has a rival     codecolumn.go  rivalRules, choiceDoubts
//	which column names the codes          idcolumn.go    idRules
//	hex, decimal or bits                  notation.go    notationRules
//	how wide such codes are               width.go       widthRules
//	or, bits, bytes or words              elements.go    listRules, arrayRules
//	what is odd about the result          doubts.go      resultDoubts, lateDoubts
//	whether packed bytes are measures     packed.go      byteDoubts
//	how two files order their bits        order.go       orderRules, mixUps
//
// Texts and vectors need few guesses, as the one has a name and the other is plain to see:
//
//	the header of texts, or that each line is one  texts.go
//	the separator, header and field of vectors     vectors.go
//	where their records are in JSON                jsonfields.go  fieldArrangementRules
//
// Their ids are chosen in idcolumn.go too.
//
// The rules draw on what a name means (names.go) and on counts of values (tally.go,
// columns.go). Wherever one asks whether something looks like a code, valueRules answer.
//
// A [Plan] holds the decisions up to the id column. It is judged from the start of
// a text, so that the rest can stream. A [Reading] holds the next three, and is
// judged from a [Tally] of all the codes. [Join] then brings files to one width.
//
// A guess needs evidence. Where two readings fit, a rule either warns or asks for
// a flag, and it names a flag only if that gives a sound reading.
package guess

import (
	"fmt"
	"os"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A Kind is what a file is read for.
type Kind uint8

// The kinds.
const (
	Codes Kind = iota
	Texts
	Vectors
)

func (k Kind) String() string { return [...]string{"binary codes", "texts", "vectors"}[k] }

// Flags are what the user has said about a file.
type Flags struct {
	Kind       Kind
	Lines      bool // each line is one text
	BaseBits   int  // the width of the codes that these will meet, or 0
	Column, ID string
	Notation   value.Notation
	Bits       int
	SkipBad    bool
}

// paths returns the fields that the user has named.
func (f Flags) paths() []string {
	return where([]string{f.Column, f.ID}, func(path string) bool { return path != "" })
}

// RowNumbers is the ID that asks for no ids.
const RowNumbers = "0"

// A Judge makes the guesses about one file.
type Judge struct {
	Flags
	Warnings []string
	// DoubtsColumn says that one of them doubts whether the chosen column holds codes.
	DoubtsColumn bool
}

// Warn adds a warning.
func (j *Judge) Warn(format string, args ...any) {
	j.Warnings = append(j.Warnings, fmt.Sprintf(format, args...))
}

// A rule gives a verdict on evidence that passes its test. In a table, the first
// rule that applies decides. Where several candidates are judged, the verdict is
// a rank, and the highest wins.
type rule[Evidence, Verdict any] struct {
	name string
	when func(Evidence) bool // nil for always
	then Verdict
}

// decide returns the verdict of a table, which is the zero value if no rule applies.
func decide[Evidence, Verdict any](rules []rule[Evidence, Verdict], e Evidence) (v Verdict) {
	for _, r := range rules {
		if r.when == nil || r.when(e) {
			return r.then
		}
	}
	return v
}

// facts fill the blanks of a message, such as $bits.
type facts map[string]string

func (f facts) fill(message string) string {
	return os.Expand(message, func(blank string) string { return f[blank] })
}

// raise gives the warning of every doubt that applies, not only of the first.
func raise[Evidence any](j *Judge, doubts []rule[Evidence, string], e Evidence, f facts) {
	for _, d := range doubts {
		if d.when(e) {
			j.Warnings = append(j.Warnings, f.fill(d.then))
		}
	}
}

// where returns the elements that pass a test.
func where[T any](all []T, ok func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(x T) bool { return !ok(x) })
}

// one counts a test that is passed.
func one(ok bool) int {
	if ok {
		return 1
	}
	return 0
}
