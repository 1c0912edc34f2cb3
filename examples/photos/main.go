// Photos finds the photos in a folder that are copies of others, even if they were resized
// or recompressed. For each that may go, it names the one to keep.
//
//	go run ./photos ~/Pictures
//
// The output is CSV. A group starts with the photo to keep, whose copy_of is empty. Each of
// its other photos is a copy of that very one, and may go.
//
//	group,path,hash,copy_of
//	0,Pictures/beach.jpg,c3d1e0f0…,
//	0,Pictures/small/beach.png,c3d1e0f4…,Pictures/beach.jpg
//
// The photo to keep has the most pixels. Among equals, it is one with EXIF tags, and then
// the largest file.
//
// # How it decides
//
// It turns each JPEG, PNG and GIF file under the folder upright, as its EXIF tag says, and
// gives it a perceptual hash of 256 bits, which changes little when the picture changes little.
// index.Dedupe then pairs photos with better ones whose hashes differ in at most 31 bits.
// The flag -radius, before the folder, sets that number.
//
// Different pictures can share a hash, so each pair is then compared in shape, light, colour
// and transparency, in cells of 4 by 4 pixels of the smaller one. A copy may be evenly lighter
// or darker by a little. In doubt, both are kept, as they are if the one with more pixels is
// the more blurred. Two PNGs of one size must be equal in every pixel, unless one has a palette.
// An animation, or a JPEG with a video in it, is a copy only of a file with the same bytes.
//
// # Limits
//
// A change that is too small or faint to show in those cells passes for a copy, and tags and
// colour profiles are not compared. A slightly blurred or enlarged copy can still be kept in place
// of its original. So move the copies aside before you delete them for good. A copy that was
// cropped, mirrored, or turned without a tag is not found.
//
// A file that cannot be read as a photo is reported on standard error and left out. Hard links
// to one file are one photo, symbolic links inside the folder are ignored, and no file is changed.
package main

import (
	"context"
	"encoding/csv"
	"flag"
	"io"
	"log"
	"os"
	"strconv"

	"github.com/coverlsh/coverlsh/index"
)

const defaultRadius = 31

func main() {
	log.SetFlags(0)
	radius := flag.Int("radius", defaultRadius, "photos are compared if at most this many of their 256 bits differ")
	flag.Parse()
	if flag.NArg() != 1 || *radius < 0 {
		log.Fatal("usage: photos [-radius R] FOLDER, where R is 0 or more")
	}
	if err := run(context.Background(), flag.Arg(0), *radius, os.Stdout, log.Default()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, folder string, radius int, out io.Writer, report *log.Logger) error {
	photos, err := readFolder(folder, report)
	if err != nil {
		return err
	}
	keep, err := findCopies(ctx, photos, radius, report)
	if err != nil {
		return err
	}
	groups := groupCopies(photos, keep)
	report.Printf("photos: %d, groups of copies: %d", len(photos), len(groups))
	return writeGroups(out, groups)
}

// groupCopies returns each kept photo that has copies, followed by them. All are in the order of photos.
func groupCopies(photos []*photo, keep map[*photo]*photo) [][]*photo {
	copiesOf := map[*photo][]*photo{}
	for _, p := range photos {
		if kept := keep[p]; kept != nil {
			copiesOf[kept] = append(copiesOf[kept], p)
		}
	}
	var groups [][]*photo
	for _, p := range photos {
		if copies := copiesOf[p]; copies != nil {
			groups = append(groups, append([]*photo{p}, copies...))
		}
	}
	return groups
}

func writeGroups(out io.Writer, groups [][]*photo) error {
	rows := [][]string{{"group", "path", "hash", "copy_of"}}
	for number, group := range groups {
		for place, p := range group {
			hex, err := index.ToHex(p.hash, hashBits)
			if err != nil {
				return err
			}
			copyOf := ""
			if place > 0 {
				copyOf = group[0].path
			}
			rows = append(rows, []string{strconv.Itoa(number), p.path, hex, copyOf})
		}
	}
	return csv.NewWriter(out).WriteAll(rows)
}
