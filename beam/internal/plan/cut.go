package plan

// A size is the time and the memory of a task.
type size struct{ work, memory float64 }

func (s *size) add(other size) { s.work, s.memory = s.work+other.work, s.memory+other.memory }

// fill returns how many tasks it takes to hold s, in a job whose work is total.
func (p *planner) fill(s size, total float64) float64 {
	share := min(total/float64(p.tasks(p.blank.Codes)), longestTask)
	return max(s.work/max(share, 1), s.memory/p.taskMemory())
}

// taskOf returns the size of the largest task of a load on a grid.
func (p *planner) taskOf(l *load, g Grid) size {
	left, right := l.left/float64(g.Left), l.right/float64(g.Right)
	pairs := l.pairs / float64(g.Left) / float64(g.Right)
	if !p.twoSets() && g.Left > 1 {
		right, pairs = left, 2*pairs
	}
	memory := left*p.rowMemory(p.sets[0].rowBytes) + right*p.rowMemory(p.sets[len(p.sets)-1].rowBytes)
	return size{p.work(l, left+right, pairs), memory}
}

func (p *planner) tasksIn(g Grid) int {
	if p.twoSets() {
		return g.Left * g.Right
	}
	return triangle(g.Left)
}

func triangle(side int) int { return side * (side + 1) / 2 }

// cut returns the coarsest grid on which the tasks of a load are small enough, and the work that
// it adds to the job's.
func (p *planner) cut(l *load, uncut float64) (g Grid, extraWork float64) {
	g = Grid{Left: 1, Right: 1}
	whole := p.taskOf(l, g)
	finer := func(slices int) int { return slices + 1 + slices/16 }
	for {
		task, tasks := p.taskOf(l, g), float64(g.Left)*float64(g.Right)
		if !p.twoSets() && g.Left > 1 {
			tasks /= 2 // those on the diagonal are half as large
		}
		extraWork = max(tasks*task.work-whole.work, 0)
		left, right := l.left/float64(g.Left), l.right/float64(g.Right)
		if p.fill(task, uncut+extraWork) <= 1 || max(left, right) <= 1 {
			return g, extraWork
		}
		switch {
		case !p.twoSets():
			g.Left, g.Right = finer(g.Left), finer(g.Right)
		case left >= right:
			g.Left = finer(g.Left)
		default:
			g.Right = finer(g.Right)
		}
	}
}
