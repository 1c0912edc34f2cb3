package index

import (
	"context"

	"github.com/coverlsh/coverlsh/index/internal/join"
)

// Clusters returns the groups of two or more codes that pairs within opts.Radius
// connect, directly or through others. The ids of a group ascend, and the groups
// are in order of their first id. Equal codes take time linear in their number.
func Clusters(ctx context.Context, codes, ids []uint64, opts Options) ([][]uint64, error) {
	j, err := opts.selfJoiner(ctx, codes, ids)
	if err != nil {
		return nil, err
	}
	f := make(forest, j.left.Rows)
	for row := range f {
		f[row] = uint32(row)
	}
	for leader := range f {
		for _, twin := range j.Twins.Of(leader) {
			f[twin] = uint32(leader)
		}
	}
	if err := j.Each(ctx, func(link join.Link) bool { f.union(link.A, link.B); return true }); err != nil {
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
		clusters[numbers[root]] = append(clusters[numbers[root]], j.left.At(row))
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
