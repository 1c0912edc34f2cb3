package main

import (
	"image"
	"slices"

	"github.com/corona10/goimagehash"
)

const (
	hashSide = 16
	hashBits = hashSide * hashSide
)

// hashOf returns the perceptual hash of an upright picture, as a code of package index.
func hashOf(p *picture) ([]uint64, error) {
	// goimagehash would scale the picture to this size itself, but it takes what is transparent for black.
	shown := onBackdrop(p.scaled(image.Pt(hashBits, hashBits)))
	hash, err := goimagehash.ExtPerceptionHash(shown, hashSide, hashSide)
	if err != nil {
		return nil, err
	}
	// In hexadecimal, goimagehash writes word 0 first and package index writes it last.
	// With the words reversed both spell the hash alike, so this code can be compared
	// with one that index.FromHex reads from the digits of a stored hash.
	code := slices.Clone(hash.GetHash())
	slices.Reverse(code)
	return code, nil
}
