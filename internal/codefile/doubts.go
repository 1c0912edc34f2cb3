package codefile

import (
	"bytes"
	"strings"
)

// doubts watches the good rows of a table for signs that it holds something other
// than its reader took it for.
type doubts struct {
	kind      byte // of goimagehash, such as 'p', in the first code that has one
	mixedLine int  // of the first code of another kind
	labelLine int  // of the first row, if its label ends in what may be a code
	rows      int
}

func (d *doubts) watch(line int, code, label field) {
	if text := code.text; len(text) > 2 && text[1] == ':' {
		if kind := text[0] | 0x20; d.kind == 0 {
			d.kind = kind
		} else if kind != d.kind && d.mixedLine == 0 {
			d.mixedLine = line
		}
	}
	if d.rows++; d.rows == 1 {
		if i := bytes.LastIndexAny(label.text, blanks); i >= 0 {
			last := field{text: label.text[i+1:]}.token()
			if last.looksLikeCode() && len(last.digits) == len(code.token().digits) {
				d.labelLine = line
			}
		}
	}
}

func (d *doubts) report(f *File) {
	if d.mixedLine != 0 {
		f.warn("the code on line %d is of another kind than the %q codes before it, and distances between kinds mean nothing", d.mixedLine, string(d.kind)+":")
	}
	if d.labelLine != 0 {
		f.warn("the id on line %d ends in what may be a second code; to choose that one, part all fields by the same separator", d.labelLine)
	}
	if f.IDs.Labelled() && strings.EqualFold(string(f.IDs.Append(nil, d.rows-1)), "total") {
		f.warn("the last row may be a spreadsheet's total, but is read as a code")
	}
}
