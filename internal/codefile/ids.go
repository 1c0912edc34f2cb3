package codefile

import "strconv"

// IDs names the codes of a file: by labels, by numbers, or, with neither, by
// their positions.
type IDs struct {
	Text    []byte   // the labels in UTF-8, back to back
	Ends    []int    // where each label ends in Text
	Numbers []uint64 // set where numbers are not the positions
}

// Labelled reports whether the ids are text.
func (ids *IDs) Labelled() bool { return len(ids.Ends) > 0 }

// AddLabel names the next code.
func (ids *IDs) AddLabel(label []byte) {
	ids.Text = append(ids.Text, label...)
	ids.Ends = append(ids.Ends, len(ids.Text))
}

// Append appends the id of code i to dst.
func (ids *IDs) Append(dst []byte, i int) []byte {
	switch {
	case ids.Labelled() && i == 0:
		return append(dst, ids.Text[:ids.Ends[0]]...)
	case ids.Labelled():
		return append(dst, ids.Text[ids.Ends[i-1]:ids.Ends[i]]...)
	case ids.Numbers != nil:
		return strconv.AppendUint(dst, ids.Numbers[i], 10)
	}
	return strconv.AppendInt(dst, int64(i), 10)
}

// addRow numbers code i, which came from the given row of the file. Numbers
// stays nil until a row has been skipped.
func (ids *IDs) addRow(i, row int) {
	if row == i {
		return
	}
	for j := len(ids.Numbers); j < i; j++ {
		ids.Numbers = append(ids.Numbers, uint64(j))
	}
	ids.Numbers = append(ids.Numbers, uint64(row))
}
