package join

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/shared/rules"
)

// Clusters returns the ids of each group of two or more rows that pairs connect, in order. The
// only error is the context's.
func (j *Join) Clusters(ctx context.Context, ids rules.IDs) ([][]uint64, error) {
	f := make(forest, j.rows)
	for row := range f {
		f[row] = uint32(row)
	}
	for leader := range f {
		for _, twin := range j.matchingTwins(leader) {
			f[twin] = uint32(leader)
		}
	}
	if err := j.each(ctx, func(link Link) bool { f.union(link.A, link.B); return true }); err != nil {
		return nil, err
	}

	sizes, members := make([]uint32, len(f)), 0
	for row := range f {
		f[row] = f[f[row]] // a parent comes first, and already points at its root
		sizes[f[row]]++
	}
	for _, size := range sizes {
		if size > 1 {
			members += int(size)
		}
	}
	var clusters [][]uint64
	free := make([]uint64, members)
	numbers := sizes // from here on, a root's entry is its cluster's number
	for row, root := range f {
		if int(root) == row {
			size := int(sizes[row])
			if size == 1 {
				continue
			}
			numbers[row], clusters, free = uint32(len(clusters)), append(clusters, free[:0:size]), free[size:]
		}
		clusters[numbers[root]] = append(clusters[numbers[root]], ids.At(row))
	}
	return clusters, nil
}

// A forest gives each row a parent that is no greater, so a root is the least row
// of its tree whatever the order of the unions.
type forest []uint32

func (f forest) root(row uint32) uint32 {
	for f[row] != row {
		f[row] = f[f[row]]
		row = f[row]
	}
	return row
}

func (f forest) union(a, b uint32) {
	a, b = f.root(a), f.root(b)
	f[max(a, b)] = min(a, b)
}
