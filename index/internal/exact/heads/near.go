package heads

// A Visitor takes the rows that may be near a query.
type Visitor interface {
	// Visit returns the radius from then on, which must not grow.
	Visit(row int) (radius float64)
}

// Near passes the visitor, once each, every row of a frozen set that is within 1+2⁻³⁰ times a Euclidean radius of a
// vector, and some others. Only if the radius shrinks does it heed what Visit returns, and then the likeliest rows come first.
func (s *Searcher) Near(set *Set, vector []float32, radius float64, shrinks bool, v Visitor) {
	h := &s.start(1)[0]
	s.relay = relay{set, v}
	h.draw(&set.frame, vector)
	h.begin(set, set.places, radius, &s.relay)
	h.shrinks = shrinks
	s.run(h)
	h.end()
	s.relay = relay{}
}

// A relay is the judge that leaves all to a Visitor.
type relay struct {
	set     *Set
	visitor Visitor
}

func (r *relay) wants(int) bool { return true }

func (r *relay) judge(leader int, twinned bool) (radius float64) {
	r.set.family(leader, twinned, func(row int) bool {
		radius = r.visitor.Visit(row)
		return true
	})
	return radius
}
