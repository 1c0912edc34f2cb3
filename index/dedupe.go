package index

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Dedupe goes through the codes in the order given, and keeps each that is not within opts.Radius of a
// kept one. For each of the others, in that order, it returns a pair: A is the id of the nearest code that was
// kept before it, the lowest of several as near, and B is its own. So every dropped code has a kept match, and
// no two kept codes match. Nil ids are the row numbers from 0.
//
// It holds an index of the kept codes meanwhile, within opts.MaxMemory as far as [Index.Add] is. The codes
// that opts.Where leaves out are neither kept nor dropped.
func Dedupe(ctx context.Context, codes, ids []uint64, opts Options) ([]Pair, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	n, err := rules.CheckCodes(codes, opts.Bits)
	if err != nil {
		return nil, err
	}
	if _, _, err := rules.SortIDs(ctx, ids, n); err != nil { // a dropped code's id must be its own too
		return nil, err
	}
	kept, err := Build(ctx, nil, nil, Options{
		Bits:      opts.Bits,
		Radius:    opts.Radius,
		MaxMemory: opts.MaxMemory,
		Workers:   opts.Workers,
		Seed:      opts.Seed,
		Family:    opts.Family,
	})
	if err != nil {
		return nil, err
	}
	defer func() {
		_ = kept.Close() // an open index in memory closes without fail
		kept.background.Wait()
	}()

	const stepRows = 256 // between two looks at the context
	words := rules.Words(opts.Bits)
	var dropped []Pair
	for row := 0; ; row++ {
		if row%stepRows == 0 || row == n {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if opts.Progress != nil {
				opts.Progress(row, n)
			}
		}
		if row == n {
			return dropped, nil
		}
		id := uint64(row)
		if ids != nil {
			id = ids[row]
		}
		if opts.Where != nil && !opts.Where(id) {
			continue
		}
		match, added, err := kept.AddIfNew(id, codes[row*words:][:words], opts.Radius)
		if err != nil {
			return nil, err
		}
		if !added {
			dropped = append(dropped, Pair{A: match.ID, B: id, Distance: match.Distance})
		}
	}
}
