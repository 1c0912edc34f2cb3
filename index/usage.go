package index

// Usage is the state of an index that changes.
type Usage struct {
	Memory   int64 // a bound on the bytes held, mapped ones included, apart from merges under way
	Segments int   // each of which a query searches
	Recent   int   // codes in no segment yet, which a query scans
	Deleted  int   // codes whose memory is still held
	Merging  bool  // whether a segment is being built, or a checkpoint written
}

// Usage returns the state of the index. After Close it is the zero Usage.
func (ix *Index) Usage() (u Usage) {
	ix.mu.Lock() // or it could look between one merge and the next that is due
	defer ix.mu.Unlock()
	s := ix.current.Load()
	if s == nil {
		return u
	}
	u.Memory, u.Merging = int64(len(ix.opts.Metadata)), len(ix.merges) > 0 || (ix.durable != nil && ix.durable.running != nil)
	for i := range s.pieces() {
		p := s.piece(i)
		u.Memory, u.Deleted = u.Memory+p.bytes(), u.Deleted+int(p.deaths)
		if p.segment != nil {
			u.Segments++
		} else {
			u.Recent += p.live()
		}
	}
	return u
}
