package kernels

// A heap holds the best matches so far, with the worst of them first.
type heap []Match

func worse(a, b Match) bool {
	return a.Distance > b.Distance || a.Distance == b.Distance && a.Row > b.Row
}

func (h heap) init() {
	for i := len(h)/2 - 1; i >= 0; i-- {
		h.sink(i, h[i])
	}
}

// sink overwrites h[i] with m, and restores the order below it.
func (h heap) sink(i int, m Match) {
	for child := 2*i + 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && worse(h[child+1], h[child]) {
			child++
		}
		if !worse(h[child], m) {
			break
		}
		h[i], i = h[child], child
	}
	h[i] = m
}

// offer takes m, from a later row than any before, if it beats the worst.
func (h heap) offer(m Match) {
	if m.Distance < h[0].Distance {
		h.sink(0, m)
	}
}

// scan offers the rows from row to end.
func (h heap) scan(query, codes []uint64, row, end int) {
	var buffer [maxHeapK]Match
	for row < end {
		var found []Match
		found, row = candidates(buffer[:], query, codes, row, end, h[0].Distance-1)
		for _, m := range found {
			h.offer(m)
		}
	}
}

// sort puts the best first, after which h is no longer a heap.
func (h heap) sort() {
	for last := len(h) - 1; last > 0; last-- {
		m := h[last]
		h[last] = h[0]
		h[:last].sink(0, m)
	}
}
