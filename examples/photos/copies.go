package main

import (
	"cmp"
	"context"
	"crypto/sha256"
	"log"
	"slices"

	"github.com/coverlsh/coverlsh/index"
)

// mostRounds bounds how often a photo is compared with another. Without it, a thousand frames of
// one still scene would take half a million comparisons.
const mostRounds = 8

// findCopies returns, for each photo that may go, the photo to keep in its place. No photo is both.
func findCopies(ctx context.Context, photos []*photo, radius int, report *log.Logger) (map[*photo]*photo, error) {
	// Dedupe keeps what comes first, so the best photos lead.
	ranked := slices.Clone(photos)
	slices.SortStableFunc(ranked, bestFirst)

	// Files with the same bytes need no comparison, so the first of them stands for all.
	firstWith := map[[sha256.Size]byte]*photo{}
	var open []*photo
	for _, p := range ranked {
		if firstWith[p.digest] != nil {
			continue
		}
		firstWith[p.digest] = p
		if !p.partial {
			open = append(open, p)
		}
	}

	// A photo that proves to be no copy may have copies of its own among the others that did, so those
	// go into another round. The photos that a round keeps leave, and thus are never named as copies.
	keep := map[*photo]*photo{}
	for round := 0; round < mostRounds && len(open) > 1; round++ {
		var err error
		open, err = compareRound(ctx, open, radius, keep, report)
		if err != nil {
			return nil, err
		}
	}
	if len(open) > 1 {
		report.Printf("%d photos have so many lookalikes that they were not compared with each other, and are kept", len(open))
	}

	for _, p := range ranked {
		if first := firstWith[p.digest]; first != p {
			keep[p] = cmp.Or(keep[first], first)
		}
	}
	return keep, nil
}

// bestFirst prefers more pixels, then a file that has EXIF tags such as its date, and then a larger file.
func bestFirst(a, b *photo) int {
	switch {
	case a.pixels != b.pixels:
		return cmp.Compare(b.pixels, a.pixels)
	case a.hasEXIF && !b.hasEXIF:
		return -1
	case b.hasEXIF && !a.hasEXIF:
		return 1
	}
	return cmp.Compare(b.file.Size(), a.file.Size())
}

// compareRound compares each photo with the one that Dedupe would keep in its place. It adds the copies
// to keep, and returns the photos that only look alike, in their order.
func compareRound(ctx context.Context, photos []*photo, radius int, keep map[*photo]*photo, report *log.Logger) ([]*photo, error) {
	// The codes lie back to back in one slice. Without ids, a code's id is its place there.
	var codes []uint64
	for _, p := range photos {
		codes = append(codes, p.hash...)
	}
	pairs, err := index.Dedupe(ctx, codes, nil, index.Options{Bits: hashBits, Radius: radius})
	if err != nil {
		return nil, err
	}

	confirmed := make([]bool, len(pairs))
	inParallel(len(pairs), func(i int) {
		kept, other := photos[pairs[i].A], photos[pairs[i].B]
		var err error
		confirmed[i], err = compareFiles(kept.path, other.path)
		if err != nil {
			report.Printf("could not compare %s with %s: %v", other.path, kept.path, err)
		}
	})

	var lookalikes []*photo
	for i, pair := range pairs {
		if confirmed[i] {
			keep[photos[pair.B]] = photos[pair.A]
		} else {
			lookalikes = append(lookalikes, photos[pair.B])
		}
	}
	return lookalikes, nil
}

// compareFiles reads two files again, since the pixels of a whole folder would not fit in memory.
func compareFiles(originalPath, otherPath string) (same bool, err error) {
	original, err := readPicture(originalPath)
	if err != nil {
		return false, err
	}
	other, err := readPicture(otherPath)
	if err != nil {
		return false, err
	}
	return isCopy(original, other), nil
}
