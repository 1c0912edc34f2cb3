package guess

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// A fieldOutline is the evidence on where the records of a JSON file of texts or vectors are.
// Unlike a code, such an item is plain to see: a string under the texts' name, or a list of floats.
type fieldOutline struct {
	*records.Outline
	flags Flags
}

var fieldArrangementRules = []rule[fieldOutline, records.Arrangement]{
	{"the numbers of one vector", func(o fieldOutline) bool {
		return o.IsArray && o.flags.Kind == Vectors && len(o.Members) > 0 && o.Members[0].Kind == value.Number
	}, records.InLines},
	{"an array, unless each line has one", func(o fieldOutline) bool { return isOneArray(o.Outline) }, records.InArray},
	{"more values follow", func(o fieldOutline) bool { return len(o.Following) > 0 || o.Damaged }, records.InLines},
	{"too many members for a record", func(o fieldOutline) bool { return o.Crowded }, records.InObject},
	{"a name for each item", func(o fieldOutline) bool {
		isNamed := o.flags.Kind == Vectors && o.flags.Column == "" || o.flags.Column == records.ValueColumn
		return isNamed && len(o.Members) > 1 && o.count(func(m records.Member) bool { return o.isItem(m.Field) }) == o.whole()
	}, records.InObject},
	{"a name for each record of one vector", func(o fieldOutline) bool {
		return o.flags.Kind == Vectors && o.flags.Column == "" && len(o.Members) > 1 && o.count(o.hasNamedRows) >= o.whole()
	}, records.InObject},
	{"a column of items", func(o fieldOutline) bool { return !o.Cut && o.count(o.isColumn) > 0 }, records.InColumns},
	{"one record", func(o fieldOutline) bool { return o.count(o.isField) > 0 }, records.InLines},
	{"one list of records", func(o fieldOutline) bool { return o.count(o.isList) == 1 }, records.InWrapper},
	{"a name for each record", func(o fieldOutline) bool {
		objects := o.count(func(m records.Member) bool { return bytes.HasPrefix(m.Text, []byte("{")) })
		return 2*o.count(func(m records.Member) bool { return o.isRecord(m.Field) }) > o.whole() || objects > fewMembers
	}, records.InObject},
	{"a record with other fields", nil, records.InLines},
}

// whole returns the number of members that are not cut.
func (o fieldOutline) whole() int { return len(o.Members) - one(o.Cut) }

func (o fieldOutline) count(ok func(records.Member) bool) int { return len(where(o.Members, ok)) }

// isWanted reports whether a key is, or leads to, the field that is looked for.
func (o fieldOutline) isWanted(key []byte) bool {
	if o.flags.Kind == Vectors && o.flags.Column == "" {
		return true
	}
	path := strings.ToLower(o.flags.TextColumn()) + "."
	return strings.HasPrefix(path, strings.ToLower(string(key))+".")
}

func (o fieldOutline) isItem(f value.Field) bool {
	if o.flags.Kind == Texts {
		return f.Kind == value.Plain && f.Text != nil
	}
	if f.Kind != value.Nested || firstOf(f).Kind != value.Number {
		return false
	}
	count, hasFloat := value.CountFloats(f)
	return count > 1 && (hasFloat || o.flags.Column != "")
}

// isField reports whether a member makes its object a record.
func (o fieldOutline) isField(m records.Member) bool {
	return o.isWanted(m.Key) && (o.flags.Kind == Texts || o.flags.Column != "" || o.isItem(m.Field))
}

func (o fieldOutline) isRecord(f value.Field) bool {
	for key, member := range records.Members(f) {
		if key != nil && o.isField(records.Member{Key: key, Field: member}) {
			return true
		}
	}
	return false
}

func (o fieldOutline) isList(m records.Member) bool {
	return m.Kind == value.Nested && m.Text[0] == '[' && o.isRecord(firstOf(m.Field))
}

// isColumn reports whether a member has an item for each row. The rows of texts have numbers for names, if any.
func (o fieldOutline) isColumn(m records.Member) bool {
	if !o.isWanted(m.Key) || len(m.Key) < len(o.flags.Column) {
		return false
	}
	for row, first := range records.Members(m.Field) {
		return o.isItem(first) && (row == nil || o.flags.Kind == Vectors || value.IsDecimal(row))
	}
	return false
}

// hasNamedRows reports whether a member is a record whose first key is no number.
func (o fieldOutline) hasNamedRows(m records.Member) bool {
	_, first := rowsOf(m)
	return o.isRecord(m.Field) && !value.IsDecimal(first)
}

func firstOf(f value.Field) value.Field {
	for _, first := range records.Members(f) {
		return first
	}
	return value.Field{}
}

// isSettled reports whether the rest of the text can stream.
func (o fieldOutline) isSettled() bool {
	endsInRecords := o.Cut && len(o.Members) > 0 && o.isList(o.Members[len(o.Members)-1])
	return o.IsArray || o.Damaged || len(o.Following) > 0 || len(o.Members) > fewMembers && o.count(o.isColumn) == 0 || endsInRecords
}

// rowsOf returns the number of values in a member, and the name of the first.
func rowsOf(m records.Member) (rows int, first []byte) {
	for name := range records.Members(m.Field) {
		if rows == 0 {
			first = name
		}
		rows++
	}
	return rows, first
}

// layOutFields is layOutJSON for texts and vectors.
func (j *Judge) layOutFields(w *text.Window) (_ table, format string, _ error) {
	o := fieldOutline{records.NewOutline(w.Text, w.Place().Lines), j.Flags}
	for w.CanGrow() && !o.isSettled() && !o.Crowded {
		if !w.Grow(min(len(w.Text), math.MaxInt/8) * 4) {
			return nil, "", w.Err
		}
		o.Outline = records.NewOutline(w.Text, w.Place().Lines)
	}

	t := j.newJSONTable()
	t.Other = t.noteOther
	t.Arrangement = decide(fieldArrangementRules, o)
	switch t.Arrangement {
	case records.InWrapper:
		t.ListKey = bytes.Clone(where(o.Members, o.isList)[0].Key)
	case records.InColumns:
		cited := where(o.Members, o.isColumn)[0]
		rows, first := rowsOf(cited)
		t.Columns = where(o.Members, func(m records.Member) bool {
			itsRows, itsFirst := rowsOf(m)
			return itsRows == rows && bytes.Equal(itsFirst, first)
		})
		t.Cited = slices.IndexFunc(t.Columns, o.isColumn)
		for _, m := range o.Members {
			if itsRows, _ := rowsOf(m); itsRows > 0 && itsRows != rows && (o.isColumn(m) || meaningOf(string(m.Key)).namesRows()) {
				j.Warn("the outer object's %s is left out, since it does not line up with %s", text.Quote(m.Key), text.Quote(cited.Key))
			}
		}
	}
	return t, t.Arrangement.String(), nil
}
