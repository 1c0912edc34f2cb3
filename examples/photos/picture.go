package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	_ "image/jpeg" // like image/gif, each of these lets image.Decode read one more format
	_ "image/png"
	"io"
	"os"

	"github.com/nfnt/resize"
)

// maxPixels keeps a damaged header from making the decoder ask for all memory.
const maxPixels = 1 << 28

// A picture is a decoded file.
type picture struct {
	content []byte      // the bytes of the file
	pixels  image.Image // as they are stored, which may be turned or mirrored
	turn    turn
	hasEXIF bool
	// partial is set if the file shows more than pixels does, as an animation does.
	partial bool
	// hasVideo is set for a phone's motion photo, which would lose its video if it were deleted.
	hasVideo bool
	// lossless is set if the format neither compresses the pixels roughly nor rounds them to a palette.
	lossless bool
}

func readPicture(path string) (*picture, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	// The header comes first, so that a video or an archive is never read whole.
	header, format, err := image.DecodeConfig(file)
	if err != nil {
		return nil, err
	}
	if pixels := int64(header.Width) * int64(header.Height); pixels == 0 || pixels > maxPixels {
		return nil, fmt.Errorf("it is %d by %d pixels, and a photo must have from 1 to %d", header.Width, header.Height, maxPixels)
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	content, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	pixels, _, err := image.Decode(bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	p := &picture{content: content, pixels: pixels}
	var tags []byte
	switch format {
	case "jpeg":
		tags = jpegEXIF(content)
		p.hasVideo = holdsVideo(content)
	case "png":
		tags = pngChunk(content, "eXIf")
		// This chunk marks an animation, whose other frames the decoder passes over.
		p.partial = pngChunk(content, "acTL") != nil
		_, hasPalette := pixels.(*image.Paletted)
		p.lossless = !hasPalette
	case "gif":
		p.partial = !isStillGIF(content, header)
	}
	p.turn = turnIn(tags)
	p.hasEXIF = tags != nil
	return p, nil
}

// holdsVideo reports whether a file has the start of an MP4 or QuickTime video in it: a small length
// of four bytes, and then the word ftyp.
func holdsVideo(content []byte) bool {
	for {
		before, after, found := bytes.Cut(content, []byte("ftyp"))
		if !found {
			return false
		}
		if len(before) >= 4 && binary.BigEndian.Uint32(before[len(before)-4:]) < 256 {
			return true
		}
		content = after
	}
}

// isStillGIF reports whether a GIF has just one frame, which fills it. The decoder stops after the first
// frame, and then only the byte that ends the file is left. Decoding all frames could take gigabytes.
func isStillGIF(content []byte, header image.Config) bool {
	unread := bytes.NewReader(content)
	frame, err := gif.Decode(unread)
	return err == nil && unread.Len() <= 1 && frame.Bounds() == image.Rect(0, 0, header.Width, header.Height)
}

// size returns the width and height of the upright picture.
func (p *picture) size() image.Point { return p.turn.swapped(p.pixels.Bounds().Size()) }

// scaled returns the upright picture in another size. It turns the result, which has fewer pixels to move.
func (p *picture) scaled(size image.Point) *image.RGBA64 {
	storedSize := p.turn.swapped(size)
	stored := resize.Resize(uint(storedSize.X), uint(storedSize.Y), p.pixels, resize.Bilinear)
	upright := image.NewRGBA64(image.Rectangle{Max: size})
	for y := range size.Y {
		for x := range size.X {
			from := p.turn.swapped(image.Pt(x, y))
			if p.turn.mirrorX {
				from.X = storedSize.X - 1 - from.X
			}
			if p.turn.mirrorY {
				from.Y = storedSize.Y - 1 - from.Y
			}
			from = from.Add(stored.Bounds().Min)
			upright.Set(x, y, stored.At(from.X, from.Y))
		}
	}
	return upright
}

// onBackdrop lays a picture on grey, against which both black and white shapes show.
func onBackdrop(picture *image.RGBA64) *image.RGBA64 {
	shown := image.NewRGBA64(picture.Rect)
	draw.Draw(shown, shown.Rect, image.NewUniform(color.Gray{Y: 128}), image.Point{}, draw.Src)
	draw.Draw(shown, shown.Rect, picture, picture.Rect.Min, draw.Over)
	return shown
}
