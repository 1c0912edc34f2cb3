package tanimoto

import (
	"slices"

	"github.com/coverlsh/coverlsh/index/internal/exact/planes"
	"github.com/coverlsh/coverlsh/kernels"
)

const (
	// scanRows is how many rows of a tail are compared with the query at a time.
	scanRows = 256
	// foldWords is the size of a fold. A longer one would rule out more rows at low thresholds, and be slower to scan.
	foldWords = 4
	// slack widens a bound on a distance by more than its rounding errors.
	slack = 1e-6
)

// fold returns the XOR of a code's parts of foldWords words. Two folds differ in no more bits than
// their codes do, and in nearly as many if the codes are sparse.
func fold(code []uint64) (folded [foldWords]uint64) {
	for i, word := range code {
		folded[i%foldWords] ^= word
	}
	return folded
}

// A scanner is the scratch space for the scan of a tail.
type scanner struct {
	near      [scanRows]kernels.Match
	rows      [scanRows]uint32
	distances [scanRows]uint32
}

// find appends the answer of a piece that is, or was, the tail. Its rows need not be in order of id,
// so it ranks matches and not rows.
func (s *scanner) find(dst []Match, p *piece, r request) []Match {
	start, tail := len(dst), p.Segment
	ones, folded := kernels.Popcount(r.code), fold(r.code)
	for first := 0; first < p.Rows; first += scanRows {
		end := min(first+scanRows, p.Rows)
		rows := s.candidates(tail, first, end, folded[:], ones, r.threshold)
		distances := s.distances[:len(rows)]
		kernels.DistancesAt(distances, r.code, tail.codes[:end*len(r.code)], rows)
		for i, row := range rows {
			distance := int(distances[i])
			common := (ones + int(tail.ones[row]) - distance) / 2
			similarity := planes.Similarity(common, common+distance)
			if similarity < r.threshold || !p.Keeps(int(row), r.keep) {
				continue
			}
			dst = append(dst, Match{p.ID(int(row)), similarity})
			if (len(dst)-start)/2 > r.k { // sort out those that have been beaten
				slices.SortFunc(dst[start:], compareMatches)
				dst = dst[:start+r.k]
				r.threshold = dst[len(dst)-1].Similarity
			}
		}
	}
	slices.SortFunc(dst[start:], compareMatches)
	return dst[:start+min(len(dst)-start, r.k)]
}

// candidates returns the rows from first up to end whose folds let them reach a threshold t.
//
// Codes with a and b ones that reach it differ in at most (a + b)(1 − t) / (1 + t) bits. As b is then
// at most a / t, that is at most a(1 − t) / t, which the kernel can apply to all rows alike.
func (s *scanner) candidates(tail *segment, first, end int, folded []uint64, ones int, threshold float64) []uint32 {
	radius := 64 * foldWords
	if spare := float64(ones) * (1 - threshold); spare < float64(radius)*threshold {
		radius = int(spare/threshold + slack)
	}
	share := (1 - threshold) / (1 + threshold)
	rows := s.rows[:0]
	for _, near := range kernels.Within(s.near[:0], folded, tail.folds[first*foldWords:end*foldWords], radius) {
		row := first + near.Row
		if float64(near.Distance) <= share*float64(ones+int(tail.ones[row]))+slack {
			rows = append(rows, uint32(row))
		}
	}
	return rows
}
