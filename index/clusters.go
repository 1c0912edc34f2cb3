package index

import "context"

// Clusters returns the groups of two or more codes that pairs within opts.Radius
// connect, directly or through others. The ids of a group ascend, and the groups
// are in order of their first id. Codes that all match each other take time linear
// in their number.
func Clusters(ctx context.Context, codes, ids []uint64, opts Options) ([][]uint64, error) {
	j, err := opts.selfJoiner(ctx, codes, ids)
	if err != nil {
		return nil, err
	}
	return j.Clusters(ctx, j.left)
}
