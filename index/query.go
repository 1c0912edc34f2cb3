package index

import (
	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
	"github.com/coverlsh/coverlsh/index/internal/shared/verify"
)

// A View answers queries as if its index had only some of its ids.
type View struct {
	ix   *Index
	keep func(id uint64) bool
}

// Where returns the view of the ids for which keep returns true. It copies
// nothing, and follows the index's changes. Queries call keep on the ids of codes that
// may be in the answer, in any order and perhaps more than once, and a batch calls it
// from several goroutines.
func (ix *Index) Where(keep func(id uint64) bool) View { return View{ix, keep} }

// Within appends to dst every code within radius of query, by distance and then ID.
//
// It allocates nothing once dst has room, apart from scratch space that is made
// on the first use of a radius or of a larger answer, and then reused.
func (ix *Index) Within(dst []Match, query []uint64, radius int) ([]Match, error) {
	return View{ix: ix}.Within(dst, query, radius)
}

// Within is [Index.Within] for the view's ids.
func (v View) Within(dst []Match, query []uint64, radius int) ([]Match, error) {
	r, err := v.begin(query, radius)
	if err != nil {
		return dst, err
	}
	defer r.release()
	return r.within(dst, query, min(radius, v.ix.opts.Bits), v.keep), nil
}

// begin validates a query and holds a snapshot for it.
func (v View) begin(query []uint64, radius int) (*reader, error) {
	if err := rules.CheckCode(query, v.ix.opts.Bits); err != nil {
		return nil, err
	}
	if err := rules.CheckRadius(radius); err != nil {
		return nil, err
	}
	return v.ix.read()
}

func (r *reader) within(dst []Match, query []uint64, radius int, keep func(uint64) bool) []Match {
	start := len(dst)
	for i := r.First(); i < r.Pieces(); i++ {
		p := r.Piece(i)
		view := viewOf(p)
		hits, ok := view.Within(&r.query, query, radius)
		switch {
		case ok:
		case view.Planes != nil:
			r.scanner.Add(0, query, radius)
			r.scanner.Run(&r.query, view.Rows(1), segment.All, func(_ int, found []verify.Hit) { hits = found })
		default:
			hits = r.query.Scan(query, view.Seen(), radius)
		}
		if len(hits) > 0 {
			dst = r.mergeHits(dst, start, p, hits, keep)
		}
	}
	return dst
}
