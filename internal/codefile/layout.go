package codefile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	noColumn   = -1
	rowNumbers = "0" // as Options.ID
)

// A layout picks the code and id columns of a table.
type layout struct {
	table   table
	names   []string
	columns []tally
}

func newLayout(t table, columns []tally) *layout {
	l := &layout{t, t.names(), columns}
	for len(l.columns) < max(len(l.names), 1) {
		l.columns = append(l.columns, tally{})
	}
	return l
}

func (l *layout) name(column int) string {
	if column < len(l.names) {
		return l.names[column]
	}
	return ""
}

func (l *layout) describe(column int) string {
	if name := l.name(column); name != "" {
		return fmt.Sprintf("column %d (%s)", column+1, quote(name))
	}
	return fmt.Sprintf("column %d", column+1)
}

func (l *layout) list(columns []int) string {
	const limit = 8
	var parts []string
	for _, column := range columns[:min(len(columns), limit)] {
		parts = append(parts, l.describe(column))
	}
	if len(columns) > limit {
		parts = append(parts, fmt.Sprintf("and %d more", len(columns)-limit))
	}
	return strings.Join(parts, ", ")
}

func (l *layout) where(ok func(c *tally, name string) bool) (columns []int) {
	for i := range l.columns {
		if ok(&l.columns[i], l.name(i)) {
			columns = append(columns, i)
		}
	}
	return columns
}

// isBare reports whether the table is a plain list. Column flags are then meant
// for another file of the same command.
func (l *layout) isBare() bool { return len(l.columns) == 1 && len(l.names) == 0 }

// find returns the column that a flag names.
func (l *layout) find(flag, want string) (int, error) {
	named := l.where(func(_ *tally, name string) bool { return name == want })
	if len(named) == 0 {
		named = l.where(func(_ *tally, name string) bool { return strings.EqualFold(name, want) })
	}
	n, err := strconv.Atoi(want)
	switch {
	case err == nil && 1 <= n && n <= len(l.columns):
		return n - 1, nil
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return 0, fmt.Errorf("%s %s could be any of %s; give its number", flag, quote(want), l.list(named))
	}
	all := l.where(func(*tally, string) bool { return true })
	return 0, fmt.Errorf("%s %s is not among the columns: %s", flag, quote(want), l.list(all))
}

func (l *layout) codeColumn(want string) (int, error) {
	switch {
	case want != "" && !l.isBare():
		return l.find("-column", want)
	case len(l.columns) == 1 && (idRank(l.name(0)) == 0 || l.columns[0].codeLike > 0):
		return 0, nil
	}
	// Each test is tried only if those before it find nothing.
	for _, test := range []func(c *tally, name string) bool{
		func(c *tally, name string) bool {
			if isCodeName(name) {
				return c.mostly(max(c.numbers(), c.codeLike))
			}
			return c.mostly(c.codeLike) && idRank(name) == 0 && !isTimeName(name) && !isChecksumName(name)
		},
		func(_ *tally, name string) bool { return isCodeName(name) },
		func(c *tally, name string) bool { return c.codeLike > 0 && idRank(name) == 0 && !isTimeName(name) },
		func(c *tally, name string) bool {
			return c.shapes[shapeHex] > 0 && c.mostly(c.numbers()) && idRank(name) == 0
		},
	} {
		found := l.where(test)
		if len(found) == 1 && !isCodeName(l.name(found[0])) {
			// A column that is named as the codes is not passed over for its bad values.
			found = l.where(func(c *tally, name string) bool { return test(c, name) || isCodeName(name) })
		}
		switch len(found) {
		case 0:
		case 1:
			return found[0], nil
		default:
			return 0, fmt.Errorf("more than one column could hold the codes: %s; choose with -column", l.list(found))
		}
	}
	if filled := l.where(func(c *tally, _ string) bool { return c.present() > 0 }); len(filled) == 1 && idRank(l.name(filled[0])) == 0 {
		return filled[0], nil
	}
	return 0, fmt.Errorf("no column of %d looks like binary codes in hex, decimal or bits; if one holds them, name it with -column", len(l.columns))
}

func (l *layout) idColumn(want string, code int) (int, error) {
	switch {
	case want == rowNumbers || l.isBare():
		return noColumn, nil
	case want != "":
		return l.find("-id", want)
	}
	others := l.where(func(c *tally, name string) bool { // but not other hashes
		return c.present() > 0 && (idRank(name) > 0 || !isCodeName(name) && !c.mostly(c.codeLike))
	})
	others = slices.DeleteFunc(others, func(i int) bool { return i == code })
	if len(others) == 0 {
		return noColumn, nil
	}
	rank := func(i int) int { return idRank(l.name(i)) }
	slices.SortStableFunc(others, func(a, b int) int { return rank(b) - rank(a) })
	if rank(others[0]) == topRank {
		return others[0], nil
	}
	isText := func(i int) bool {
		return l.columns[i].mostly(l.columns[i].shapes[shapeOther] + l.columns[i].shapes[shapeHex])
	}
	const maxTries = 16 // each walks a sample of the rows
	tries := 0
	for _, test := range []func(i int) bool{
		func(i int) bool { return rank(i) > 0 },
		func(i int) bool { return isText(i) && !isTimeName(l.name(i)) },
		func(i int) bool { // numbers with no name to say that they are something else
			return l.name(i) == "" && l.columns[i].shapes[shapeFloat] == 0 && (i == 0 || len(others) == 1)
		},
	} {
		for _, i := range others {
			if test(i) && tries < maxTries {
				if tries++; l.isDistinct(i) {
					return i, nil
				}
			}
		}
	}
	// Labels may repeat, as those of a video's frames do.
	if first := others[0]; rank(first) > 0 || len(others) == 1 && l.name(first) == "" && isText(first) {
		return first, nil
	}
	return noColumn, nil
}

// isDistinct reports whether a column's first values all differ.
func (l *layout) isDistinct(column int) bool {
	const sample = 1 << 16
	seen := map[string]bool{}
	for r := range l.table.rows() {
		value := r.at(column).text
		if len(value) == 0 || r.err != nil {
			continue
		}
		if seen[string(value)] {
			return false
		}
		if seen[string(value)] = true; len(seen) == sample {
			break
		}
	}
	return true
}
