package records

import (
	"bytes"
	"slices"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// Keys has the "key=" of each column of a table of key=value, or "" for one that has none.
type Keys []string

// Cut appends to values the value of each key, wherever the row has it.
func (k Keys) Cut(values, fields []value.Field) []value.Field {
	for i, key := range k {
		hasKey := func(f value.Field) bool {
			return len(f.Text) >= len(key) && bytes.EqualFold(f.Text[:len(key)], []byte(key))
		}
		from := i
		if key != "" && (i >= len(fields) || !hasKey(fields[i])) {
			from = slices.IndexFunc(fields, hasKey)
		}
		var f value.Field
		switch {
		case from >= len(fields):
		case from >= 0:
			f.Text = fields[from].Text[len(key):]
			if last := len(f.Text) - 1; key != "" && last > 0 && f.Text[0] == '"' && f.Text[last] == '"' {
				f.Text = f.Text[1:last]
			}
		case i < len(fields) && KeyLength(fields[i].Text) == 0:
			f = fields[i] // the value, without its key
		}
		values = append(values, f)
	}
	return values
}

// KeyLength returns the length of the "key=" that a field starts with, or 0.
func KeyLength(field []byte) int {
	const longest = 40
	for i, c := range field[:min(len(field), longest)] {
		switch {
		case c == '=' && i > 0:
			return i + 1
		case 'a' <= c|0x20 && c|0x20 <= 'z', c == '_', i > 0 && ('0' <= c && c <= '9' || c == '-'):
		default:
			return 0
		}
	}
	return 0
}
