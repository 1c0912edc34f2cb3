package index

// Usage is the state of an index that changes.
type Usage struct {
	Memory   int64 // a bound on the bytes held, mapped ones included, apart from segments that are being built
	Segments int   // frozen or growing, each of which a query searches
	Recent   int   // codes that are too few or too new to have a plan, which a query scans
	Deleted  int   // codes whose memory is still held
	Merging  bool  // whether a segment is being built or enlarged, or a checkpoint written
}

// Usage returns the state of the index. After Close it is the zero Usage.
func (ix *Index) Usage() (u Usage) { return Usage(ix.life.Usage()) }
