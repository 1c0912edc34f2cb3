package layout

// A partQueue is a binary heap with the least penalty first.
type partQueue []queued

type queued struct {
	penalty float64
	part    int
}

func (q partQueue) init() {
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.sink(i)
	}
}

// sink restores the order after the penalty at i has changed.
func (q partQueue) sink(i int) {
	for child := 2*i + 1; child < len(q); i, child = child, 2*child+1 {
		if child+1 < len(q) && q[child+1].penalty < q[child].penalty {
			child++
		}
		if q[i].penalty <= q[child].penalty {
			return
		}
		q[i], q[child] = q[child], q[i]
	}
}
