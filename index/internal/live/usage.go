package live

// Usage is the state of an index. A public package converts it to its own type of the same fields.
type Usage struct {
	Memory   int64 // a bound on the bytes held, mapped ones included, apart from segments that are being built
	Segments int   // frozen or growing, each of which a query searches
	Recent   int   // rows that are too few or too new to have a plan, which a query scans
	Deleted  int   // rows whose memory is still held
	Merging  bool  // whether a segment is being built or enlarged, or a checkpoint written
}

// Usage returns the state of the index. After Close it is the zero Usage.
func (ix *Index[S]) Usage() (u Usage) {
	ix.mu.Lock() // or it could look between one merge and the next that is due
	defer ix.mu.Unlock()
	s := ix.current.Load()
	if s == nil {
		return u
	}
	u.Merging = len(ix.merges) > 0 || ix.growers > 0 || (ix.durable != nil && ix.durable.running != nil)
	u.Memory = int64(len(ix.traits.Metadata))
	for i := range s.Pieces() {
		p := s.Piece(i)
		u.Memory += p.bytes()
		u.Deleted += int(p.deaths)
		switch {
		case !p.Frozen() && !p.planned:
			u.Recent += p.live()
		case i >= s.First():
			u.Segments++
		}
	}
	u.Segments = max(u.Segments, 1)
	return u
}
