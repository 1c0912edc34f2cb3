// Photos finds the photos in a folder that are copies of one another, even if they
// were resized, recompressed or brightened.
//
//	go run ./photos ~/Pictures
//
// It gives each JPEG, PNG and GIF file under the folder a perceptual hash of 256 bits,
// which changes little when the picture changes little. Two photos are copies if their
// hashes differ in at most 31 bits. The flag -radius, before the folder, sets that number.
// A copy that was cropped, mirrored or turned has another hash, and is not found.
//
// The output is CSV, with a row for each photo that has a copy. Photos that are copies,
// directly or through others, have the same group number.
//
//	group,path,hash
//	0,Pictures/beach.jpg,c3d1e0f0…
//	0,Pictures/small/beach.png,c3d1e0f4…
//
// A file that cannot be read as a photo is reported on standard error and left out.
// Symbolic links inside the folder are ignored, and no file is changed.
package main

import (
	"context"
	"encoding/csv"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"

	"github.com/coverlsh/coverlsh/index"
)

const defaultRadius = 31

func main() {
	log.SetFlags(0)
	radius := flag.Int("radius", defaultRadius, "photos are copies if at most this many of their 256 bits differ")
	flag.Parse()
	if flag.NArg() != 1 || *radius < 0 {
		log.Fatal("usage: photos [-radius R] FOLDER, where R is 0 or more")
	}
	if err := run(context.Background(), flag.Arg(0), *radius, os.Stdout, log.Default()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, folder string, radius int, out io.Writer, report *log.Logger) error {
	paths, err := listFiles(folder, report)
	if err != nil {
		return err
	}
	hashes := hashAll(paths, report)

	// The codes lie back to back in one slice. A photo's id is its place in paths.
	var codes, ids []uint64
	for id, hash := range hashes {
		if hash != nil {
			codes, ids = append(codes, hash...), append(ids, uint64(id))
		}
	}
	groups, err := index.Clusters(ctx, codes, ids, index.Options{Bits: hashBits, Radius: radius})
	if err != nil {
		return err
	}

	rows := [][]string{{"group", "path", "hash"}}
	for number, group := range groups {
		for _, id := range group {
			hex, err := index.ToHex(hashes[id], hashBits)
			if err != nil {
				return err
			}
			rows = append(rows, []string{strconv.Itoa(number), paths[id], hex})
		}
	}
	report.Printf("photos: %d, groups of copies: %d", len(ids), len(groups))
	return csv.NewWriter(out).WriteAll(rows)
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

// hashAll returns the hash of each file, or nil where it has none. Decoding takes
// nearly all of the program's time, so it runs on every core.
func hashAll(paths []string, report *log.Logger) [][]uint64 {
	hashes, next := make([][]uint64, len(paths)), make(chan int)
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Add(1)
		go func() {
			defer workers.Done()
			for i := range next {
				var err error
				if hashes[i], err = hashFile(paths[i]); err != nil {
					report.Printf("skipped %s: %v", paths[i], err)
				}
			}
		}()
	}
	for i := range paths {
		next <- i
	}
	close(next)
	workers.Wait()
	return hashes
}
