package jaccard

import (
	"cmp"
	"context"
	"slices"
	"sync"
)

// Clusters returns the sets of two or more texts that matches connect, directly or through others. The texts
// of a cluster ascend, and the clusters are in order of their first. Unmatched counts the texts
// that do not match the first of their cluster.
func Clusters(ctx context.Context, corpus Corpus, opts Options) (clusters [][]uint64, unmatched int, err error) {
	j, err := newJoin(ctx, opts, anyGroup, corpus)
	if err != nil {
		return nil, 0, err
	}
	defer j.close()

	var collecting sync.Mutex
	err = j.walkGroups(ctx, func(ctx context.Context, w *walk) error {
		for seed := range uint32(len(w.members)) {
			if w.isClosed[seed] {
				continue
			}
			members, direct, err := w.grow(ctx, seed)
			if err != nil {
				return err
			}
			if len(members) == 1 {
				continue
			}
			cluster := make([]uint64, len(members))
			for i, m := range members {
				cluster[i] = uint64(w.members[m].text)
			}
			slices.Sort(cluster)

			collecting.Lock()
			clusters = append(clusters, cluster)
			unmatched += len(members) - 1 - direct
			collecting.Unlock()
		}
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	slices.SortFunc(clusters, func(a, b []uint64) int { return cmp.Compare(a[0], b[0]) })
	return clusters, unmatched, nil
}

// grow returns the cluster of a member, and how many match that one directly. A member is closed as it
// joins, so texts that all match each other take one comparison each.
func (w *walk) grow(ctx context.Context, seed uint32) (members []uint32, direct int, err error) {
	members = []uint32{seed}
	w.close(seed)
	next := 0
	laterSeeds := w.following(seed+1, func(m uint32) bool { return !w.isClosed[m] })
	likely := func(yield func(uint32) bool) {
		for _, m := range members[next:] {
			if !yield(m) {
				return
			}
		}
		laterSeeds(yield)
	}
	for ; next < len(members); next++ {
		hits, err := w.matches(ctx, members[next], likely)
		if err != nil {
			return nil, 0, err
		}
		for _, h := range hits {
			if !w.isClosed[h.member] {
				w.close(h.member)
				members = append(members, h.member)
			}
		}
		if next == 0 {
			direct = len(members) - 1
		}
	}
	return members, direct, nil
}
