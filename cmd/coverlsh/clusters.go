package main

import "context"

func (a *app) clusters(ctx context.Context, files []string) error {
	if err := a.needMeasure(); err != nil {
		return err
	}
	if a.duplicates {
		if err := checkApart(files, "-duplicates would list"); err != nil {
			return err
		}
	}
	args, err := a.locateAll(files)
	if err != nil {
		return err
	}
	found, err := a.measure().clusters(ctx, args)
	if err != nil {
		return err
	}
	a.stderr.begin("writing clusters")
	out := a.newRows(ctx, "cluster", "id")
	var again []byte
	for cluster, group := range found.groups {
		if a.duplicates {
			if again == nil {
				again = found.names.repeated(group)
			}
			group = group[1:]
		}
		for _, id := range group {
			out.number(float64(cluster))
			out.id(found.names, id)
			if err := out.endRow(); err != nil {
				return err
			}
		}
	}
	if again != nil {
		a.stderr.say("warning: %q is among the duplicates, but is also the id of its cluster's first member; to delete it may lose the only copy", again)
	}
	if a.duplicates && found.unmatched > 0 {
		a.stderr.say("warning: a cluster can be a chain, and this list has %s with no match among the first members; "+
			"coverlsh dedupe drops only what matches a kept %s", a.countItems(found.unmatched), a.item())
	}
	return out.flush()
}

func (e exact) clusters(ctx context.Context, args []argument) (*clustering, error) {
	a := e.app
	c, err := a.collect(ctx, args)
	if err != nil || c.len() == 0 {
		return &clustering{}, err
	}
	// Each item has a parent while the join runs. The groups come after it, and fit in its memory
	// unless many items are in small ones. To reckon with that would refuse much that fits.
	const parentBytes = 4
	if err := a.needJoin(c, parentBytes); err != nil {
		return nil, err
	}
	a.stderr.begin("finding clusters")
	groups, err := a.metric().clusters(ctx, c.items)
	found := &clustering{groups: groups, names: c.names}
	if a.duplicates {
		found.unmatched = countUnmatched(a.metric(), c.items, groups)
	}
	return found, err
}

// countUnmatched returns how many items do not match the first of their group. They match the first
// of no other group either, or the two would be one.
func countUnmatched(m metric, it items, groups [][]uint64) int {
	unmatched := 0
	for _, group := range groups {
		first := it.at(group[0])
		for _, member := range group[1:] {
			if !m.matches(m.score(first, it.at(member))) {
				unmatched++
			}
		}
	}
	return unmatched
}
