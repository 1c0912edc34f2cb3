package main

import (
	"fmt"
	"image"
	_ "image/gif" // each of these lets image.Decode read one more format
	_ "image/jpeg"
	_ "image/png"
	"io"
	"os"
	"slices"

	"github.com/corona10/goimagehash"
)

const (
	hashSide = 16
	hashBits = hashSide * hashSide

	// maxPixels keeps a damaged header from making the decoder ask for all memory.
	maxPixels = 1 << 28
)

// hashFile returns the perceptual hash of a photo, as a code of package index.
func hashFile(path string) ([]uint64, error) {
	photo, err := decode(path)
	if err != nil {
		return nil, err
	}
	hash, err := goimagehash.ExtPerceptionHash(photo, hashSide, hashSide)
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

func decode(path string) (image.Image, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	size, _, err := image.DecodeConfig(file)
	if err != nil {
		return nil, err
	}
	if pixels := int64(size.Width) * int64(size.Height); pixels == 0 || pixels > maxPixels {
		return nil, fmt.Errorf("it is %d by %d pixels, and a photo must have from 1 to %d", size.Width, size.Height, maxPixels)
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	photo, _, err := image.Decode(file)
	return photo, err
}
