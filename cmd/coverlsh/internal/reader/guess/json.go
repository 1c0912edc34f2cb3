package guess

import (
	"bytes"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/records"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// An outline is the evidence on where the records of a JSON text are: what the
// members of its first value hold, and whether another value follows.
type outline struct {
	*records.Outline
	flags   Flags
	members []*member
	lists   []*member // those that may be the array of records
	roles   [chosenCodes + 1]int
	best    *member // the first of those with the highest role
}

// A member is one value of the outer object.
type member struct {
	records.Member
	outline  *outline
	first    value.Field // its first element
	firstRow []byte      // the name of that; nil in an array
	rows     int         // 0 unless it could be a column, with a value for each row
	role     role
}

// A role is what a member is to the object. Those from likelyCodes on are columns of codes.
type role uint8

const (
	noRole role = iota
	loneCode
	recordField // so the object is itself a record
	likelyCodes
	namedCodes
	chosenCodes
)

var memberRules = []rule[*member, role]{
	{"a value under a field's name", func(m *member) bool {
		return m.Kind != value.Nested && (isFieldName(m.Key) || m.isChosen())
	}, recordField},
	{"a code under another name", func(m *member) bool { return m.Kind != value.Nested && likenessOf(m.Field) == likeCode }, loneCode},
	{"the bits or bytes of one code", func(m *member) bool { return m.isNamed() && m.isSingularNumbers() && isOneCode(m.Field) }, recordField},
	{"no column", func(m *member) bool { return m.rows == 0 }, noRole},
	{"-column", (*member).isChosen, chosenCodes},
	{"a code's name", func(m *member) bool { return m.isNamed() && !isFieldName(m.firstRow) }, namedCodes},
	// The names of things may have arrays too.
	{"no codes, or the name of a thing", func(m *member) bool {
		return len(m.outline.members) > fewMembers || !m.isPlain() || meaningOf(string(m.Key)).namesRows() || !hasCode(m.first)
	}, noRole},
	{"the one list of lists", func(m *member) bool { return m.first.Kind == value.Nested && len(m.outline.lists) == 1 }, likelyCodes},
	{"codes that line up with something else", func(m *member) bool {
		return slices.ContainsFunc(m.outline.members, func(other *member) bool {
			return other.isPlain() && other.linesUpWith(m) && (isFieldName(other.Key) || meaningOf(string(other.Key)) == aTime || !hasCode(other.Field))
		})
	}, likelyCodes},
}

const (
	fewMembers   = 64 // the most that an object of columns is expected to have
	maxHashKinds = 8  // the most hashes that one record is taken to have under one key
)

var arrangementRules = []rule[*outline, records.Arrangement]{
	{"an array, unless each line has one", func(o *outline) bool { return isOneArray(o.Outline) }, records.InArray},
	{"another name on each line", func(o *outline) bool {
		if len(o.members) != 1 || o.Damaged || isFieldName(o.Members[0].Key) {
			return false
		}
		next := records.NewOutline(o.Following, 0)
		return len(next.Members) == 1 && !next.IsArray && !bytes.Equal(next.Members[0].Key, o.Members[0].Key)
	}, records.InObject},
	{"more values follow", (*outline).hasMore, records.InLines},
	{"too many members for a record", func(o *outline) bool { return o.Crowded }, records.InObject},
	{"a column of codes", func(o *outline) bool {
		return o.best.role >= likelyCodes && !o.Damaged && !o.Cut && (o.roles[recordField] == 0 || o.best.rows > maxHashKinds)
	}, records.InColumns},
	{"one list of records", func(o *outline) bool {
		return len(o.lists) == 1 && (o.roles[recordField] == 0 && o.roles[loneCode] < 2 || hasCode(o.lists[0].first))
	}, records.InWrapper},
	{"one record", func(o *outline) bool { return o.roles[recordField] > 0 }, records.InLines},
	{"names and values", nil, records.InObject},
}

// leftOutDoubts are of the members of an outer object that are not read.
var leftOutDoubts = []rule[*member, string]{
	{"a code", func(m *member) bool {
		return m.Kind != value.Nested && likenessOf(m.Field) == likeCode && (m.isNamed() || isPath(m.Key))
	}, "the outer object's own $key is left out, and the list in it is read; if the object is one record, put it in [ ]"},
	{"a list of codes or ids", func(m *member) bool {
		return m.outline.flags.Column == "" && m.isArray() && hasCode(m.first) ||
			m.outline.flags.ID == "" && isFieldName(m.Key) && !m.isNamed() && m.first.Kind != value.Nested && m.first.Text != nil
	}, "the outer object's $key is left out, since it does not line up with the codes that are read"},
}

func (j *Judge) newOutline(w *text.Window) *outline {
	o := &outline{Outline: records.NewOutline(w.Text, w.Place().Lines), flags: j.Flags, best: &member{}}
	for i := 0; i < len(o.Members) && !o.IsArray; i++ {
		o.members = append(o.members, o.newMember(o.Members[i]))
	}
	o.lists = where(o.members, (*member).isList)
	for _, m := range o.members {
		if m.role = decide(memberRules, m); m.role > o.best.role {
			o.best = m
		}
		o.roles[m.role]++
	}
	return o
}

func (o *outline) newMember(of records.Member) *member {
	m := &member{Member: of, outline: o}
	for name, f := range records.Members(m.Field) {
		if m.rows++; m.rows == 1 {
			m.first, m.firstRow = f, name
		}
		if f.Kind == value.Nested && (m.rows == 1 || m.first.Kind != value.Nested) && !m.startsWithListCode() {
			m.rows = 0
			break
		}
	}
	return m
}

// hasMore reports whether another value follows, or after an error, another line of them.
func (o *outline) hasMore() bool {
	return len(o.Following) > 0 && (!o.Damaged || !o.IsArray && o.Following[0] == '{')
}

// isOneArray tells an array of records from lines that each have an array.
func isOneArray(o *records.Outline) bool {
	isNested := func(m records.Member) bool { return m.Kind == value.Nested }
	return o.IsArray && (len(o.Following) == 0 || o.Damaged || !o.OneLine || slices.ContainsFunc(o.Members, isNested))
}

// isSettled reports whether the rest of the text can stream.
func (o *outline) isSettled() bool {
	endsInRecords := o.Cut && len(o.lists) == 1 && o.lists[0] == o.members[len(o.members)-1] && o.lists[0].rows == 0 && hasCode(o.lists[0].first)
	return o.IsArray || o.Crowded || o.hasMore() || o.Damaged || endsInRecords
}

func (m *member) isArray() bool { return m.Kind == value.Nested && m.Text[0] == '[' }

func (m *member) isChosen() bool {
	return m.outline.flags.Column != "" && strings.EqualFold(string(m.Key), m.outline.flags.Column)
}

func (m *member) isNamed() bool {
	return m.isChosen() || isFieldName(m.Key) && meaningOf(string(m.Key)) == aCode
}

func (m *member) isSingularNumbers() bool {
	return m.first.Kind == value.Number && !bytes.HasSuffix(m.Key, []byte("s"))
}

// isPlain reports whether the key is no path, and the rows are numbered.
func (m *member) isPlain() bool {
	return !bytes.ContainsAny(m.Key, "./") && (m.firstRow == nil || value.IsDecimal(m.firstRow))
}

func (m *member) linesUpWith(other *member) bool {
	return m.rows == other.rows && bytes.Equal(m.firstRow, other.firstRow)
}

func (m *member) isList() bool {
	if m.first.Kind == value.Nested && m.isArray() && (m.first.Text[0] == '{' || hasCode(m.Field)) {
		return true
	}
	return m.isArray() && meaningOf(string(m.Key)) == aCode && (!m.isSingularNumbers() || !isOneCode(m.Field))
}

// startsWithListCode reports whether the first element is an array that makes one
// code. Two numbers, or a small one among long ones, are more likely an id and a code.
func (m *member) startsWithListCode() bool {
	c := new(cell).set(m.first)
	hasCount := slices.ContainsFunc(c.list.Elements, func(n int64) bool { return 0 < n && n < 1<<32 })
	return c.form == AsList && len(c.list.Elements) > 2 &&
		(c.likeness == likeBytes && !hasCount || m.isNamed() && c.list.Most <= value.Byte.Most || isOneCode(m.first))
}

// isOneCode reports whether an array holds bits or bytes, not a code for each row.
func isOneCode(f value.Field) bool {
	return len(f.Text) < 16*codeconv.MaxBits && new(cell).set(f).isListOf(fewestBits, value.Byte, value.SignedByte)
}

// hasCode reports whether anything in f looks like a code.
func hasCode(f value.Field) bool {
	for _, m := range records.Members(f) {
		if hasCode(m) {
			return true
		}
	}
	return (&survey{lenient: true}).isCode(f)
}

// jsonTable is the table of a JSON file.
type jsonTable struct {
	records.JSON
	leftOut map[string]string // for each doubt, the first key that has raised it
	beside  map[int]string    // for each length, a list that the outer object has beside the records
}

// noteOther is given each member of the outer object that is not read.
func (t *jsonTable) noteOther(m records.Member) {
	if rows, _ := rowsOf(m); rows > 1 && m.Text[0] == '[' {
		t.beside[rows] = text.Quote(m.Key)
	}
}

func (j *Judge) newJSONTable() *jsonTable {
	return &jsonTable{JSON: records.JSON{Paths: j.paths(), Prose: j.Kind == Texts}, leftOut: map[string]string{}, beside: map[int]string{}}
}

// layOutJSON reads on until the arrangement shows. For an object of columns that is to its end.
func (j *Judge) layOutJSON(w *text.Window) (_ table, format string, _ error) {
	o := j.newOutline(w)
	for ; w.CanGrow() && !o.isSettled(); o = j.newOutline(w) {
		size := math.MaxInt / 2 // a few long members are columns
		if len(o.Members) > fewMembers {
			size = min(len(w.Text), size/4) * 4
		}
		if !w.Grow(size) {
			return nil, "", w.Err
		}
	}
	t := j.newJSONTable()
	t.Other = func(m records.Member) {
		t.noteOther(m)
		// It has an outline of its own, so as not to hold on to the sample.
		if doubt := decide(leftOutDoubts, (&outline{flags: j.Flags}).newMember(m)); t.leftOut[doubt] == "" {
			t.leftOut[doubt] = text.Quote(m.Key)
		}
	}
	switch t.Arrangement = decide(arrangementRules, o); t.Arrangement {
	case records.InWrapper:
		if t.ListKey = bytes.Clone(o.lists[0].Key); o.roles[recordField] > 0 && o.lists[0].isSingularNumbers() {
			j.Warn("each number in %s is read as a code; if they are the words of one code, put the object in [ ]", text.Quote(t.ListKey))
		}
	case records.InColumns:
		for _, m := range o.members {
			if m == o.best {
				t.Cited = len(t.Columns)
			}
			if m.role != recordField && m.linesUpWith(o.best) {
				t.Columns = append(t.Columns, m.Member)
			} else {
				t.Other(m.Member)
			}
		}
	}
	return t, t.Arrangement.String(), nil
}

func (t *jsonTable) rows(w *text.Window) iter.Seq[*records.Row] { return t.Rows(w) }

func (t *jsonTable) fork() table { return &jsonTable{JSON: t.Clone()} }

func (t *jsonTable) merge(table) {}

// likelyEnd allows for records that span lines, as jq prints them.
func (t *jsonTable) likelyEnd(lines []byte) int {
	last := bytes.LastIndexByte(lines[:len(lines)-1], '\n') + 1
	if c := lines[last]; c != ' ' && c != '\t' && len(text.Trim(lines[last:])) > 1 {
		return len(lines)
	}
	if start := bytes.LastIndex(lines, []byte("\n{")); start >= 0 {
		return start + 1
	}
	return len(lines)
}

// passOverOthers leaves the table only the columns of a plan, and renumbers those. In records that
// are arrays, all columns stay, so that a longer one shows.
func (t *jsonTable) passOverOthers(p *Plan) {
	columns := p.sample.columns
	if p.Form == AsColumns && columns[p.First].isUnnamed {
		p.Fields = len(where(columns, func(c *column) bool { return c.first <= p.Last || 2*c.present() > p.sample.rows }))
		return
	}
	if len(t.Keys()) == 0 {
		return
	}
	keys := slices.Clone(t.Keys()[p.First : p.Last+1])
	switch {
	case p.ID == NoColumn:
	case p.First <= p.ID && p.ID <= p.Last:
		p.ID -= p.First
	default:
		keys = append(keys, t.Keys()[p.ID])
		p.ID = len(keys) - 1
	}
	p.First, p.Last = 0, p.Last-p.First
	t.Fix(keys)
}

func (t *jsonTable) names() []string {
	if keys := t.Keys(); len(keys) != 1 || keys[0] != records.ValueColumn {
		return keys
	}
	return nil
}

func (t *jsonTable) warn(j *Judge) {
	for _, doubt := range leftOutDoubts {
		if key := t.leftOut[doubt.then]; key != "" {
			j.Warn("%s", facts{"key": key}.fill(doubt.then))
		}
	}
}
