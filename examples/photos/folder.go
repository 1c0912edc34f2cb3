package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
)

// A photo is what is remembered of a file once its pixels have been dropped.
type photo struct {
	path    string
	file    fs.FileInfo
	digest  [sha256.Size]byte
	hash    []uint64
	pixels  int
	hasEXIF bool
	partial bool // as in picture
}

// readFolder returns the photos under a folder, in the order of a walk. Of the hard links to one file it
// returns the first, since removing another would free nothing.
func readFolder(folder string, report *log.Logger) ([]*photo, error) {
	paths, err := listFiles(folder, report)
	if err != nil {
		return nil, err
	}
	read := make([]*photo, len(paths))
	inParallel(len(paths), func(i int) {
		var err error
		read[i], err = readPhoto(paths[i])
		if err != nil {
			report.Printf("skipped %s: %v", paths[i], err)
		}
	})

	var photos []*photo
	byDigest := map[[sha256.Size]byte][]*photo{}
	for _, p := range read {
		if p == nil {
			continue
		}
		isSameFile := func(other *photo) bool { return os.SameFile(p.file, other.file) }
		if !slices.ContainsFunc(byDigest[p.digest], isSameFile) {
			byDigest[p.digest] = append(byDigest[p.digest], p)
			photos = append(photos, p)
		}
	}
	return photos, nil
}

// listFiles returns the regular files under a folder. Only the folder itself must be readable.
func listFiles(folder string, report *log.Logger) (paths []string, err error) {
	if _, err := os.ReadDir(folder); err != nil {
		return nil, fmt.Errorf("cannot list the folder: %w", err)
	}
	// The separator makes WalkDir enter a folder that is given by a symbolic link.
	err = filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			report.Printf("skipped %s: %v", path, err)
		} else if entry.Type().IsRegular() {
			paths = append(paths, path)
		}
		return nil
	})
	return paths, err
}

func readPhoto(path string) (*photo, error) {
	file, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	picture, err := readPicture(path)
	if err != nil {
		return nil, err
	}
	hash, err := hashOf(picture)
	if err != nil {
		return nil, err
	}
	return &photo{
		path:    path,
		file:    file,
		digest:  sha256.Sum256(picture.content),
		hash:    hash,
		pixels:  picture.size().X * picture.size().Y,
		hasEXIF: picture.hasEXIF,
		partial: picture.partial,
	}, nil
}

// inParallel calls work for each number below count. Decoding takes nearly all of the program's time,
// so it runs on every core.
func inParallel(count int, work func(i int)) {
	next := make(chan int)
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for i := range next {
				work(i)
			}
		}()
	}
	for i := range count {
		next <- i
	}
	close(next)
	workers.Wait()
}
