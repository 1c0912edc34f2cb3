package join

import (
	"context"
	"math/bits"
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/kernels"
)

// A tableSet is the codes in the tables, and which of their pairs are wanted: those whose earlier
// code is before leftEnd, and whose later code is from rightStart on.
type tableSet struct {
	codes               []uint64
	skip                []uint64
	skipped             int
	leftEnd, rightStart int
	rows                []uint32 // that of each code, or nil if the codes are those of the join
}

// sweep sends the links of a set, one table at a time.
func (j *Join) sweep(ctx context.Context, send func(message), set *tableSet) {
	sweeps := j.layout.Schedule(j.Radius).Sweeps
	grouper, err := table.NewGrouper(ctx, j.layout.Input(set.codes, j.words, set.skip, set.skipped), j.Workers)
	if err != nil {
		return
	}
	workers := make([]*worker, j.Workers)
	for i := range workers {
		workers[i] = &worker{Join: j, set: set, done: ctx.Done(), grouper: grouper, outbox: outbox{send: send}}
	}
	for i, sweep := range sweeps {
		for _, w := range workers {
			w.filter, w.earlier = sweep.Filter, sweeps[:i]
		}
		err := grouper.Group(ctx, int(sweep.Table), j.layout.Tables[sweep.Table].SlotBits, func(worker int, runs []table.Run) {
			workers[worker].compare(runs)
		})
		if err != nil {
			return
		}
		for _, w := range workers {
			w.verify()
			w.settle()
			w.flush()
		}
		send(message{steps: len(sweeps)})
	}
}

// A worker compares the codes within the runs of a table. A pair goes through three stages, each of
// which takes many at a time: the filter, the verification, and the test whether an earlier table had it.
type worker struct {
	*Join
	outbox
	set     *tableSet
	done    <-chan struct{}
	grouper *table.Grouper
	filter  table.Filter  // of the table at hand
	earlier []table.Sweep // the tables before it

	marks [sieveWords]mark

	// The pairs that have passed the filter.
	lefts, rights [verifyPairs + sieveWords]uint32
	distances     [verifyPairs + sieveWords]uint32
	candidates    int

	// The links that may belong to an earlier table, and the XOR of the codes of each.
	found       []Link
	differences []uint64
	sketches    [settleWords]uint64
}

const (
	// verifyPairs are fetched together, and stay in the L1 cache.
	verifyPairs = 256
	// A run of more than longRun postings looks at the context for each of its lines.
	longRun = 1024
)

// compare finds the links within some runs.
func (w *worker) compare(runs []table.Run) {
	isWhole := w.set.leftEnd == len(w.set.codes)/w.words && w.set.rightStart == 0
	for _, run := range runs {
		rows, words := w.grouper.Rows(run), w.grouper.Words(run)
		leftEnd, rightStart := len(rows), 1
		if !isWhole {
			leftEnd, _ = slices.BinarySearch(rows, uint32(w.set.leftEnd))
			if w.set.rightStart > 0 {
				rightStart = leftEnd
			}
		}
		// Lines are cut from the end, so the short one has the fewest earlier words.
		for lineEnd := len(rows); lineEnd > rightStart; lineEnd -= lineWords {
			if len(rows) > longRun && w.cancelled() {
				return
			}
			start := max(lineEnd-lineWords, rightStart)
			for first, end := 0, min(leftEnd, lineEnd-1); first < end; first += sieveWords {
				marks := sieve(&w.marks, words, first, min(first+sieveWords, end), start, lineEnd-start, &w.filter)
				if len(marks) > 0 {
					w.collect(marks, words, rows, first, start)
				}
			}
		}
	}
}

// collect adds the marked pairs that pass the second test to the candidates.
func (w *worker) collect(marks []mark, words, rows []uint32, first, start int) {
	mask, bound := w.filter.Masks[1], int(w.filter.Bounds[1])
	n := w.candidates
	// Neither how many lanes a mark has nor which pass can be predicted. So each round takes one lane
	// of every mark, and keeps by arithmetic the pairs that pass and the marks that have more.
	leftWords, leftRows := words[first:], rows[first:]
	rightWords, rightRows := words[start:], rows[start:]
	for len(marks) > 0 {
		more := 0
		for _, m := range marks {
			left, right := m.place(), bits.TrailingZeros32(uint32(m))
			w.lefts[n], w.rights[n] = leftRows[left], rightRows[right]
			n += int(uint32(bits.OnesCount32((leftWords[left]^rightWords[right])&mask)-bound-1) >> 31)
			m &= m - 1
			marks[more] = m
			more += int(-m.lanes() >> 31)
		}
		marks = marks[:more]
		if n >= verifyPairs {
			w.candidates = n
			w.verify()
			n = 0
		}
	}
	w.candidates = n
}

func (w *worker) cancelled() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// verify measures the candidates, and adds the near ones to those found.
func (w *worker) verify() {
	lefts, rights := w.lefts[:w.candidates], w.rights[:w.candidates]
	codes, words := w.set.codes, w.words
	w.candidates = 0
	table.PrefetchRows(codes, words, lefts)
	table.PrefetchRows(codes, words, rights)
	distances := w.distances[:len(lefts)]
	measurePairs(distances, lefts, rights, codes, words)
	for i, distance := range distances {
		if int(distance) > w.Radius {
			continue
		}
		left := lefts[i]
		x, y := codes[int(left)*words:][:words], codes[int(rights[i])*words:][:words]
		w.found = append(w.found, Link{A: left, B: rights[i], Distance: distance})
		for i, word := range x {
			w.differences = append(w.differences, word^y[i])
		}
		if len(w.differences) >= settleWords {
			w.settle()
		}
	}
}

// measurePairs writes the distance of each pair of rows. The usual widths are spared a loop and a call.
func measurePairs(dst, lefts, rights []uint32, codes []uint64, words int) {
	lefts, rights = lefts[:len(dst)], rights[:len(dst)]
	switch words {
	case 1:
		for i := range dst {
			dst[i] = uint32(bits.OnesCount64(codes[lefts[i]] ^ codes[rights[i]]))
		}
	case 2:
		for i := range dst {
			x, y := (*[2]uint64)(codes[2*int(lefts[i]):]), (*[2]uint64)(codes[2*int(rights[i]):])
			dst[i] = uint32(bits.OnesCount64(x[0]^y[0]) + bits.OnesCount64(x[1]^y[1]))
		}
	case 4:
		for i := range dst {
			x, y := (*[4]uint64)(codes[4*int(lefts[i]):]), (*[4]uint64)(codes[4*int(rights[i]):])
			dst[i] = uint32(bits.OnesCount64(x[0]^y[0]) + bits.OnesCount64(x[1]^y[1]) + bits.OnesCount64(x[2]^y[2]) + bits.OnesCount64(x[3]^y[3]))
		}
	default:
		for i := range dst {
			dst[i] = uint32(kernels.Hamming(codes[int(lefts[i])*words:][:words], codes[int(rights[i])*words:][:words]))
		}
	}
}

// settleWords is how many words of differences are settled together, within the L1 cache.
const settleWords = 512

// settle sends those of the links found that belong to the table at hand,
// because their codes meet in no earlier one. A close pair meets in most tables, so it
// drops out after a few, and does not cost the square of their number.
func (w *worker) settle() {
	links, differences, words := w.found, w.differences, w.words
	for i := len(w.earlier) - 1; i >= 0 && len(links) > 0; i-- {
		filter, sketches, kept := w.earlier[i].Filter, w.sketches[:len(links)], 0
		w.layout.Sketches.One(sketches, differences, int(w.earlier[i].Table))
		for j, sketch := range sketches {
			links[kept] = links[j]
			for word := range words {
				differences[kept*words+word] = differences[j*words+word]
			}
			// Codes meet if they share a slot and pass the filter, which cannot be predicted.
			kept += int((uint64(uint32(sketch)|filter.Failures(uint32(sketch>>32))) + 1<<32 - 1) >> 32)
		}
		links = links[:kept]
	}
	for _, link := range links {
		if rows := w.set.rows; rows != nil {
			link.A, link.B = min(rows[link.A], rows[link.B]), max(rows[link.A], rows[link.B])
		}
		w.add(link)
	}
	w.found, w.differences = w.found[:0], w.differences[:0]
}
