package reader

import (
	"fmt"
	"slices"
)

// An omission is a reason to leave something out with a warning. It is no bad row.
type omission struct{ one, many string }

func (o *omission) Error() string { return o.one }

// A tally counts the cases of one warning, and remembers the first.
type tally struct {
	n     int
	first string
}

func (t *tally) add(where func() string) {
	t.n++
	if t.n == 1 {
		t.first = where()
	}
}

// appendTo adds the warning, if there is any case of it.
func (t tally) appendTo(warnings []string, one, many string) []string {
	switch t.n {
	case 0:
		return warnings
	case 1:
		return append(warnings, fmt.Sprintf("1 %s: %s", one, t.first))
	}
	return append(warnings, fmt.Sprintf("%d %s; the first is %s", t.n, many, t.first))
}

// omissions has a tally for each reason, in the order in which they came.
type omissions []omitted

type omitted struct {
	reason *omission
	tally
}

func (o *omissions) add(reason *omission, where func() string) {
	i := slices.IndexFunc(*o, func(known omitted) bool { return known.reason == reason })
	if i < 0 {
		i = len(*o)
		*o = append(*o, omitted{reason: reason})
	}
	(*o)[i].add(where)
}

func (o omissions) clone() omissions { return slices.Clone(o) }

func (o omissions) appendTo(warnings []string) []string {
	for _, known := range o {
		warnings = known.appendTo(warnings, known.reason.one, known.reason.many)
	}
	return warnings
}
