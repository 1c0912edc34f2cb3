package index

import (
	"context"
	"fmt"
	"strings"

	"github.com/coverlsh/coverlsh/index/internal/exact/segment"
	"github.com/coverlsh/coverlsh/index/internal/shared/table"
	"github.com/coverlsh/coverlsh/internal/memory"
)

// A Plan describes the tables that the planner chose. It may differ between
// machines and releases. The answers do not.
type Plan struct {
	// Scan means that there are no tables, because comparing every code is quicker,
	// or is all that the budget allows.
	Scan     bool
	Parts    []Part
	Tables   int
	Probes   int  // keys looked up by a query at the radius that the tables were planned for
	Filtered bool // whether postings carry filter bits; they all do, so this is the opposite of Scan
	// PostingBytes is what a table takes for a code, apart from its directory: 4 where the
	// filter has only the bits that a row number leaves free, or else 8.
	PostingBytes int
	// Planes means that there is a second copy of the codes, by bit position, of which a scan
	// reads at most half. Only [Options.Nearest] leads to one, for wide codes.
	Planes bool
	Memory int64 // a bound on the bytes that the index holds
	// Speedup is the planner's rough estimate of how many times as fast as a scan a query is, at
	// the radius that the tables were planned for. Compare it between budgets to see what memory buys.
	Speedup float64
}

// A Part is a share of the bits, with tables of its own.
type Part struct {
	Bits   int
	Radius int // the distance within the part that a query covers; -1 if it is unused
	Tables int
	Flips  int // a query probes the keys within this distance of its own
}

// NewPlan returns the plan that Build would follow, without building the tables.
func NewPlan(ctx context.Context, codes, ids []uint64, opts Options) (Plan, error) {
	draft, err := opts.prepare(ctx, codes, ids, false)
	if err != nil {
		return Plan{}, err
	}
	return planOf(draft.Segment, draft.Plan.Wide, len(opts.Metadata)), nil
}

// Plan returns the plan of the index or, after changes, of its oldest segment.
// After Close it is the zero Plan.
func (ix *Index) Plan() Plan {
	s := ix.life.Current()
	if s == nil {
		return Plan{}
	}
	main := s.Piece(s.First()).Segment
	return planOf(main, main.Wide(), len(ix.opts.Metadata))
}

func planOf(s *segment.Segment, wide bool, metadata int) Plan {
	p, l := Plan{Scan: s.Layout == nil, Planes: s.Planes != nil, Memory: s.Bytes() + int64(metadata), Speedup: s.Speedup()}, s.Layout
	if l == nil {
		return p
	}
	p.Tables, p.Probes, p.Filtered = len(l.Tables), l.Schedule(s.TableRadius()).Probes, true
	p.PostingBytes = 4 * table.Format{Wide: wide}.Words()
	shares := l.Shares(s.TableRadius())
	for i, part := range l.Parts {
		p.Parts = append(p.Parts, Part{Bits: part.Bits, Radius: -1, Tables: 1<<part.Dimensions - 1})
		if shares != nil && shares[i] > 0 {
			p.Parts[i].Radius = shares[i] - 1
			_, p.Parts[i].Flips = l.Serve(i, shares[i])
		}
	}
	return p
}

// String describes the plan in one line, for people.
func (p Plan) String() string {
	held := memory.Size(p.Memory)
	if p.Planes {
		held = "bit planes, " + held
	}
	if p.Scan {
		return "scan, " + held
	}
	var kinds []string
	for i := 0; i < len(p.Parts); {
		first, n, bits := p.Parts[i], 0, 0
		for ; i < len(p.Parts) && p.Parts[i].Radius == first.Radius && p.Parts[i].Tables == first.Tables; i++ {
			n, bits = n+1, bits+p.Parts[i].Bits
		}
		kind := fmt.Sprintf("%s of %d bits at radius %d", count(n, "part"), (bits+n/2)/n, first.Radius)
		if first.Flips > 0 {
			kind += " with " + count(first.Flips, "flip")
		}
		kinds = append(kinds, kind)
	}
	return fmt.Sprintf("%s; %s, %s, %d-byte postings, %s", strings.Join(kinds, " + "), count(p.Tables, "table"), count(p.Probes, "probe"), p.PostingBytes, held)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
