package segment

// A View is the rows of a segment that one search may see.
type View struct {
	*Segment
	// Count is how many, from the first on. A growing segment's tables may already have more.
	Count int
	// Unranked means that they are not in order of id.
	Unranked bool
}

// All returns the view of a frozen segment.
func (s *Segment) All() View { return View{Segment: s, Count: s.IDs.Rows} }

// Seen returns the view's codes.
func (s View) Seen() []uint64 { return s.Codes[:s.Count*s.words] }

// share returns the view's rows over those that the segment's costs are for.
func (s View) share() float64 { return float64(s.Count) * s.perRow }

// scan returns the cost of reading all the view's codes for one query.
func (s View) scan() float64 { return s.costs.Scan * s.share() }

// ScanCost returns what a scan costs each of the queries that share it, in the unit of Cost.
func (s View) ScanCost(queries int) float64 {
	cost, _ := s.costs.ScanEach(queries, s.Planes != nil)
	return cost * s.share()
}

// Rows returns the view's rows, for a scan that the given number of queries share.
func (s View) Rows(queries int) Rows {
	rows := Rows{Codes: s.Seen(), Words: s.words, Unranked: s.Unranked}
	if s.Planes == nil {
		return rows
	}
	if _, byPlanes := s.costs.ScanEach(queries, true); byPlanes || s.Forced {
		rows.Planes = s.Planes
	}
	return rows
}
