package gf2

// Elimination clears 64 columns in one step. It finds their pivots by looking at
// one word of each row, moves the pivot rows up, reduces them among themselves,
// and adds them to every other row by one product with a panel.
//
// A strip takes up to 8 steps, which are recorded. Each strip to its right then
// replays them all while it is in cache. Strips to the left are finished: the
// rows that are still free to move are zero there.

import "math/bits"

// spareRows is how many more rows than columns are eliminated at a time, at
// least. It keeps the scratch memory of a tall matrix small.
const spareRows = 2048

// A form says how far elimination goes.
type form bool

const (
	echelon form = false // zeros below each pivot
	reduced form = true  // and above
)

// Rank returns the number of linearly independent rows of m, which is also that
// of its columns.
func (m *Matrix) Rank() int {
	w := getWorkspace()
	defer w.release()
	window := matrixIn(&w.operand, m.windowRows(), m.cols)
	return w.rowBasis(&window, m, echelon)
}

// Echelon sets m to the reduced row echelon form of a, whose shape it must
// have, and returns the rank. The first set bit of each row lies to the right
// of the previous row's and is alone in its column; rows of zeros come last.
func (m *Matrix) Echelon(a *Matrix) (rank int) {
	m.checkDestination("Echelon", a.rows, a.cols)
	w := getWorkspace()
	defer w.release()
	rank = w.rowBasis(m, a, reduced)
	clear(m.words[rank*m.stride:])
	return rank
}

// windowRows returns how many of m's rows are eliminated at a time.
func (m *Matrix) windowRows() int {
	if m.rows/2 <= m.cols {
		return m.rows
	}
	return min(m.rows, m.cols+max(m.cols, spareRows))
}

// rowBasis puts a basis of a's rows, in form f, at the top of dst and returns
// its size. Dst has at least a.windowRows rows, and may be a.
func (w *workspace) rowBasis(dst, a *Matrix, f form) (rank int) {
	for first := 0; first < a.rows && rank < a.cols; {
		fresh := a.band(first, a.windowRows()-rank)
		copy(dst.words[rank*dst.stride:], fresh.words)
		window := dst.band(0, rank+fresh.rows)
		window.clearPadding()
		rank = w.eliminate(&window, f)
		first += fresh.rows
	}
	return rank
}

// eliminate brings m, whose padding is clear, to form f and returns its rank.
func (w *workspace) eliminate(m *Matrix, f form) (rank int) {
	for word := 0; word < m.stride && rank < m.rows; word += lineWords {
		top := rank
		if f == reduced {
			top = 0
		}
		active := m.band(top, m.rows)
		picks := columnsIn(&w.picks, active.rows, lineWords)
		strip := w.strip.take(picks.height + panelRows) // a panel may start at the last row

		steps := w.steps[:0]
		active.loadStrip(strip, word)
		for q := 0; q < m.lineWidth(word) && rank < m.rows; q++ {
			s, column := &w.steps[len(steps)], picks.column(len(steps))
			s.plan(column, strip, q, rank-top, f)
			if s.count > 0 {
				w.perform(s, strip, column)
				steps, rank = steps[:len(steps)+1], rank+s.count
			}
		}
		if len(steps) == 0 {
			continue
		}
		active.storeStrip(strip, word)

		for right := word + lineWords; right < m.stride; right += lineWords {
			active.loadStrip(strip, right)
			for i := range steps {
				w.perform(&steps[i], strip, picks.column(i))
			}
			active.storeStrip(strip, right)
		}
	}
	return rank
}

// A step is the row operations that clear one column of words.
type step struct {
	basis // of the pivot rows' words; its recipes reduce those rows

	first, count int            // the pivot rows, once they have moved
	from         int            // the first row to update, a multiple of groupRows
	source       [panelRows]int // where pivot row first+i comes from
	_            [4]uint64      // fills the last cache line
}

// plan finds the pivots of word q among the rows from first on. It leaves that
// word of every row in column, in the order that the rows will then have.
func (s *step) plan(column []uint64, strip []line, q, first int, f form) {
	*s = step{first: first}
	if f == echelon {
		s.from = first &^ (groupRows - 1)
	}
	for i := s.from; i < first; i++ {
		column[i] = strip[i][q]
	}
	var occupied uint64
	for i := first; i < len(column); i++ {
		column[i] = strip[i][q]
		occupied |= column[i]
	}
	for i := first; i < len(column) && s.pivots != occupied; i++ {
		if s.insert(column[i]) {
			s.source[s.count] = i
			column[i], column[first+s.count] = column[first+s.count], column[i]
			s.count++
		}
	}
}

// perform carries out s on one strip.
func (w *workspace) perform(s *step, strip []line, column []uint64) {
	pivotRows := strip[s.first:][:s.count]
	for i, source := range s.source[:s.count] {
		if source != s.first+i {
			pivotRows[i], strip[source] = strip[source], pivotRows[i]
		}
	}
	if allZero(pivotRows) {
		return
	}
	w.panel = panel{}
	w.table.fill((*panel)(strip[s.first:]))
	w.table.apply(w.panel[:], s.recipes[:])

	w.table.fill(&w.panel)
	w.table.apply(strip[s.from:len(column)], column[s.from:])

	pivots := s.pivots
	for i := range pivotRows {
		copyLine(&pivotRows[i], &w.panel[bits.TrailingZeros64(pivots)])
		pivots &= pivots - 1
	}
}

func allZero(strip []line) bool {
	for i := range strip {
		if strip[i] != (line{}) {
			return false
		}
	}
	return true
}

// pivotColumns returns the pivots of the first rows of m, which is in echelon form.
func (m *Matrix) pivotColumns(rank int) []int {
	pivots := make([]int, rank)
	column := 0
	for i := range pivots {
		column = nextPivot(m.row(i), column)
		pivots[i] = column
	}
	return pivots
}

// nextPivot returns the pivot column of a non-zero row of an echelon form,
// given a column that is not to its right.
func nextPivot(row []uint64, from int) int {
	word := from / 64
	for row[word] == 0 {
		word++
	}
	return 64*word + bits.TrailingZeros64(row[word])
}
