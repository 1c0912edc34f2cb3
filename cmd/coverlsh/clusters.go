package main

import (
	"context"
	"os"
	"path/filepath"
)

func (a *app) clusters(ctx context.Context, files []string) error {
	if err := a.needMeasure(); err != nil {
		return err
	}
	if a.duplicates {
		if err := checkApart(files); err != nil {
			return err
		}
	}
	found, err := a.measure().clusters(ctx, files)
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
	return out.flush()
}

func (e exact) clusters(ctx context.Context, files []string) (*clustering, error) {
	a := e.app
	c, err := a.collect(ctx, files)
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
	return &clustering{groups: groups, names: c.names}, err
}

// checkApart refuses a file or folder that is another of them, or lies in one, as all that it holds
// would be listed as a duplicate of itself.
func checkApart(paths []string) error {
	var folders []string
	places := map[string]string{}
	for _, path := range paths {
		place, err := filepath.Abs(path)
		if err == nil {
			place, err = filepath.EvalSymlinks(place)
		}
		if err != nil || path == stdinName {
			continue // reading it will say what is wrong
		}
		if other, ok := places[place]; ok {
			return usagef("%s is %s again, so -duplicates would list all of it", path, other)
		}
		if info, err := os.Stat(place); err == nil && info.IsDir() {
			folders = append(folders, place)
		}
		places[place] = path
	}
	for _, folder := range folders {
		for inner := folder; inner != filepath.Dir(inner); {
			inner = filepath.Dir(inner)
			if outer, ok := places[inner]; ok {
				return usagef("%s lies in %s, so -duplicates would list all of it", places[folder], outer)
			}
		}
	}
	return nil
}
