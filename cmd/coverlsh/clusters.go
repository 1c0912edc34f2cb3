package main

import (
	"context"

	"github.com/coverlsh/coverlsh/index"
	"github.com/coverlsh/coverlsh/index/tanimoto"
)

func (a *app) clusters(ctx context.Context, files []string) error {
	if err := a.needRadius(); err != nil {
		return err
	}
	find := a.codeClusters
	if a.onTexts() {
		find = a.textClusters
	}
	groups, names, err := find(ctx, files)
	if err != nil {
		return err
	}
	a.stderr.begin("writing clusters")
	out := a.newRows(ctx, "cluster", "id")
	for cluster, group := range groups {
		if a.duplicates {
			group = group[1:]
		}
		for _, id := range group {
			out.number(float64(cluster))
			out.id(names, id)
			if err := out.endRow(); err != nil {
				return err
			}
		}
	}
	return out.flush()
}

func (a *app) codeClusters(ctx context.Context, files []string) (groups [][]uint64, _ names, _ error) {
	c, err := a.collect(ctx, files)
	if err != nil || len(c.codes) == 0 {
		return nil, nil, err
	}
	const work, memberBytes = "finding clusters", 16
	if err := a.needJoin(c, memberBytes); err != nil {
		return nil, nil, err
	}
	if a.bySimilarity() {
		groups, err = tanimoto.Clusters(ctx, c.codes, nil, a.tanimotoOptions(work, c.Bits))
	} else {
		groups, err = index.Clusters(ctx, c.codes, nil, a.indexOptions(work, c.Bits))
	}
	return groups, c.names, err
}
