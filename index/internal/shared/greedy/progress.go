package greedy

// A Progress reports the joins of a Filter as one job. How many there will be is not known, and is
// mostly one, so each is given most of what is left.
type Progress struct {
	Rows   int                   // the total
	Report func(done, total int) // may be nil

	before float64 // the share of the joins that are finished
}

// Step takes the progress of the current join, whose last call has done equal to total.
func (p *Progress) Step(done, total int) {
	const most = 0.95
	share := p.before + (1-p.before)*most*float64(done)/float64(max(total, 1))
	if done == total {
		p.before = share
	}
	if p.Report != nil {
		p.Report(min(int(share*float64(p.Rows)), p.Rows-1), p.Rows)
	}
}

// Finish reports that the whole job is done.
func (p *Progress) Finish() {
	if p.Report != nil {
		p.Report(p.Rows, p.Rows)
	}
}
