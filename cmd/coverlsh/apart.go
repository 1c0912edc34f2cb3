package main

import (
	"os"
	"path/filepath"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader"
)

// checkApart refuses a file or folder that is another of them, or lies in one, as all that it holds
// would be a duplicate of itself. The harm completes the message, as in "dedupe would drop".
func checkApart(arguments []string, harm string) error {
	var places []string
	paths := map[string]string{} // as typed, by their place
	for _, path := range expandGlobs(arguments) {
		place, err := filepath.Abs(path)
		if err == nil {
			place, err = filepath.EvalSymlinks(place)
		}
		if err != nil || path == stdinName {
			continue // reading it will say what is wrong
		}
		if other, ok := paths[place]; ok {
			return usagef("%s is %s again, so %s all of it", path, other, harm)
		}
		paths[place] = path
		places = append(places, place)
	}
	for _, place := range places {
		for folder := place; folder != filepath.Dir(folder); {
			folder = filepath.Dir(folder)
			if outer, ok := paths[folder]; ok {
				return usagef("%s lies in %s, so %s all of it", paths[place], outer, harm)
			}
		}
	}
	return nil
}

// expandGlobs replaces each argument that names no file by those that it matches, as the reader does.
func expandGlobs(arguments []string) (paths []string) {
	for _, argument := range arguments {
		if _, err := os.Stat(argument); err == nil {
			paths = append(paths, argument)
			continue
		}
		matches, _ := filepath.Glob(argument) // a bad pattern matches nothing
		paths = append(paths, matches...)
	}
	return paths
}

// A shardSet finds a file of rows that was read twice, where the paths do not show it: by a hard
// link, a link in a folder, or standard input.
type shardSet map[fileStamp][]*reader.Shard

type fileStamp struct{ size, modified int64 }

// add returns an earlier shard that is the same file, or nil.
func (set shardSet) add(shard *reader.Shard) *reader.Shard {
	info := shard.Info()
	if info == nil || shard.IsWhole || shard.Len() == 0 {
		return nil
	}
	stamp := fileStamp{info.Size(), info.ModTime().UnixNano()}
	for _, earlier := range set[stamp] {
		if os.SameFile(info, earlier.Info()) {
			return earlier
		}
	}
	set[stamp] = append(set[stamp], shard)
	return nil
}
