package guess

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/codefile/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// jsonTable is the table of a JSON file.
type jsonTable struct {
	records.JSON
	outline *outline
	// Of the members of an outer object that are not read: the first that has a
	// list of codes or ids, and the first that is a code itself.
	leftOut, outerCode []byte
}

// An outline is the evidence on where the records are: what the members of the
// first value hold, and whether another value follows.
type outline struct {
	*records.Outline
	flags      Flags
	containers int
	isRecord   bool     // a member with a name such as "id" or "hash" holds one value
	scalars    int      // members that look like codes themselves
	lists      int      // members that may be the array of records
	list       *member  // the last of them
	columns    []member // members that have one value for each row
	codes      *member  // the one of those that has the codes
}

type member struct {
	records.Member
	rows     int
	firstRow []byte // its name; nil in an array
}

func (j *Judge) newOutline(t []byte) *outline {
	o := &outline{Outline: records.NewOutline(t), flags: j.Flags}
	for _, m := range o.Members {
		switch {
		case m.Kind == value.Nested:
			if o.containers++; !o.IsArray {
				o.addContainer(m)
			}
		case isFieldName(m.Key) || o.isChosen(m.Key):
			o.isRecord = true
		case m.Token().LooksLikeCode():
			o.scalars++
		}
	}
	o.findUnnamedCodes()
	return o
}

func (o *outline) addContainer(m records.Member) {
	first := firstElement(m.Field)
	isNamed := isCodeKey(m.Key) || o.isChosen(m.Key)
	if isNamed && !bytes.HasSuffix(m.Key, []byte("s")) && first.Kind == value.Number && isOneCode(m.Field) {
		o.isRecord = true
		return
	}
	isNested := func(bracket byte) bool { return first.Kind == value.Nested && first.Text[0] == bracket }
	if m.Text[0] == '[' && (isNested('{') || isCodeName(string(m.Key)) || isNested('[') && hasCode(m.Field)) {
		o.lists++
		o.list = &member{Member: m}
	}
	column, hasLists := member{Member: m}, isListCode(first, isNamed)
	for name, f := range records.Members(m.Field) {
		if column.rows++; column.rows == 1 {
			column.firstRow = name
		}
		if f.Kind == value.Nested && !hasLists {
			return
		}
	}
	if column.rows == 0 {
		return
	}
	o.columns = append(o.columns, column)
	if o.isChosen(m.Key) || o.codes == nil && isNamed && !isFieldName(column.firstRow) {
		o.codes = &column
	}
}

// findUnnamedCodes looks for a column of codes under a key such as "sig". Names
// of things may have arrays too, so it must be a list of lists, or line up with a
// column of another kind.
func (o *outline) findUnnamedCodes() {
	isPlain := func(m member) bool {
		return !bytes.ContainsAny(m.Key, "./") && (m.firstRow == nil || value.IsDecimal(m.firstRow))
	}
	if o.codes != nil || len(o.Members) > fewMembers {
		return
	}
	for _, c := range o.columns {
		first := firstElement(c.Field)
		if isPlain(c) && !meaningOf(string(c.Key)).namesRows() && hasCode(first) && (first.Kind == value.Nested && o.lists == 1 ||
			slices.ContainsFunc(o.columns, func(other member) bool {
				return isPlain(other) && other.linesUpWith(&c) && (isFieldName(other.Key) || meaningOf(string(other.Key)) == aTime || !hasCode(other.Field))
			})) {
			o.codes = &c
			return
		}
	}
}

func (m *member) linesUpWith(other *member) bool {
	return m.rows == other.rows && bytes.Equal(m.firstRow, other.firstRow)
}

func (o *outline) isChosen(key []byte) bool {
	return o.flags.Column != "" && strings.EqualFold(string(key), o.flags.Column)
}

// hasMore reports whether another value follows, or after an error, another line of them.
func (o *outline) hasMore() bool {
	return len(o.Following) > 0 && (!o.Damaged || !o.IsArray && o.Following[0] == '{')
}

// isOneName reports whether the lines are like {"a.jpg": …} and then {"b.jpg": …}.
func (o *outline) isOneName() bool {
	if o.IsArray || o.Damaged || len(o.Members) != 1 || isFieldName(o.Members[0].Key) || !o.hasMore() {
		return false
	}
	next := records.NewOutline(o.Following)
	return len(next.Members) == 1 && !next.IsArray && !bytes.Equal(next.Members[0].Key, o.Members[0].Key)
}

// streamsList reports whether the text was cut in an array of records with codes.
func (o *outline) streamsList() bool {
	if !o.Cut || o.lists != 1 || !bytes.Equal(o.list.Key, o.Members[len(o.Members)-1].Key) {
		return false
	}
	first := firstElement(o.list.Field)
	return first.Kind == value.Nested && !isListCode(first, false) && hasCode(first)
}

// fewMembers is the most that an object of columns is expected to have.
const fewMembers = 64

// maxHashKinds is the most hashes that one record is taken to have under one key.
const maxHashKinds = 8

var arrangementRules = []rule[*outline, records.Arrangement]{
	{func(o *outline) bool { return o.IsArray && (o.containers > 0 || !o.hasMore() || !o.OneLine) }, records.InArray},
	{(*outline).isOneName, records.InObject},
	{(*outline).hasMore, records.InLines},
	{func(o *outline) bool { return o.Crowded }, records.InObject},
	{func(o *outline) bool {
		return o.codes != nil && !o.Damaged && !o.Cut && (!o.isRecord || o.codes.rows > maxHashKinds)
	}, records.InColumns},
	{func(o *outline) bool {
		return o.lists == 1 && (!o.isRecord && o.scalars < 2 || startsWithCode(o.list.Field))
	}, records.InWrapper},
	{func(o *outline) bool { return o.isRecord }, records.InLines},
	{func(*outline) bool { return true }, records.InObject},
}

// layOutJSON reads on until the arrangement shows. For an object of columns that
// is to its end.
func (j *Judge) layOutJSON(w *text.Window) (_ table, format string, _ error) {
	o := j.newOutline(w.Text)
	for w.CanGrow() && !o.IsArray && !o.Crowded && !o.hasMore() && !o.Damaged && !o.streamsList() {
		size := math.MaxInt / 2 // a few long members are columns
		if len(o.Members) > fewMembers {
			size = min(len(w.Text), size/4) * 4
		}
		if !w.Grow(size) {
			return nil, "", w.Err
		}
		o = j.newOutline(w.Text)
	}
	t := &jsonTable{outline: o}
	switch t.Arrangement = decide(arrangementRules, o); t.Arrangement {
	case records.InWrapper:
		t.ListKey, t.Other = bytes.Clone(o.list.Key), t.leaveOut
		if first := firstElement(o.list.Field); o.isRecord && first.Kind == value.Number && !bytes.HasSuffix(t.ListKey, []byte("s")) {
			j.Warn("each number in %s is read as a code; if they are the words of one code, put the object in [ ]", text.Quote(t.ListKey))
		}
	case records.InColumns:
		for _, c := range o.columns {
			if bytes.Equal(c.Key, o.codes.Key) {
				t.Cited = len(t.Columns)
			}
			if c.linesUpWith(o.codes) {
				t.Columns = append(t.Columns, c.Member)
			}
		}
		for _, m := range o.Members {
			if !slices.ContainsFunc(t.Columns, func(c records.Member) bool { return bytes.Equal(c.Key, m.Key) }) {
				t.leaveOut(m)
			}
		}
	}
	return t, t.Arrangement.String(), nil
}

// leaveOut notes a member of the outer object, if a user would miss it.
func (t *jsonTable) leaveOut(m records.Member) {
	flags := t.outline.flags
	first := firstElement(m.Field)
	switch {
	case m.Kind != value.Nested:
		if t.outerCode == nil && m.Token().LooksLikeCode() && (isCodeKey(m.Key) || t.outline.isChosen(m.Key) || looksLikePath(value.Field{Text: m.Key})) {
			t.outerCode = bytes.Clone(m.Key)
		}
	case t.leftOut != nil:
	case flags.Column == "" && startsWithCode(m.Field),
		flags.ID == "" && isFieldName(m.Key) && !isCodeKey(m.Key) && first.Kind != value.Nested && first.Text != nil:
		t.leftOut = bytes.Clone(m.Key)
	}
}

func (t *jsonTable) rows(w *text.Window) iter.Seq[*records.Row] { return t.Rows(w) }

func (t *jsonTable) names() []string {
	if keys := t.Keys(); len(keys) != 1 || keys[0] != records.ValueColumn {
		return keys
	}
	return nil
}

func (t *jsonTable) warn(j *Judge) {
	if t.outerCode != nil {
		j.Warn("the outer object's own %s is left out, and the list in it is read; if the object is one record, put it in [ ]", text.Quote(t.outerCode))
	}
	if t.leftOut != nil {
		j.Warn("the outer object's %s is left out, since it does not line up with the codes that are read", text.Quote(t.leftOut))
	}
}

func firstElement(f value.Field) value.Field {
	for _, first := range records.Members(f) {
		return first
	}
	return value.Field{}
}

// startsWithCode reports whether f is an array whose first element has a code.
func startsWithCode(f value.Field) bool {
	return f.Kind == value.Nested && f.Text[0] == '[' && hasCode(firstElement(f))
}

// hasCode reports whether anything in f looks like a code.
func hasCode(f value.Field) bool {
	for _, m := range records.Members(f) {
		if hasCode(m) {
			return true
		}
	}
	_, ok := (&survey{broad: true}).isCode(f)
	return ok
}

// isListCode reports whether f is an array of numbers that make one code. Two
// numbers are more likely an id and a code.
func isListCode(f value.Field, isNamed bool) bool {
	var list value.List
	return f.Kind == value.Nested && f.Text[0] == '[' && list.Parse(f.Text) && len(list.Elements) > 2 &&
		(looksLikeCode(&list) && !slices.ContainsFunc(list.Elements, isCount) || isNamed && list.Most <= value.Byte.Most || isOneCode(f))
}

// isCount tells an id or a size from a word of a code.
func isCount(n int64) bool { return 0 < n && n < 1<<32 }

// isOneCode reports whether an array holds bits or bytes, not a code for each row.
func isOneCode(f value.Field) bool {
	var list value.List
	return len(f.Text) < 16*codeconv.MaxBits && list.Parse(f.Text) && len(list.Elements) >= fewestBits &&
		(value.Byte.Holds(&list) || value.SignedByte.Holds(&list))
}

// isFieldName tells the key of a record, such as "id" or "phash64", from the
// name of a thing, such as "file1" or "my.hash".
func isFieldName(key []byte) bool {
	name := strings.TrimSuffix(string(key), "64")
	if strings.ContainsAny(name, "./ 0123456789") {
		return false
	}
	m := meaningOf(name)
	return m == aCode || m > aLabel
}

func isCodeKey(key []byte) bool { return isFieldName(key) && isCodeName(string(key)) }
