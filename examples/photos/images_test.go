package main

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/color/palette"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scene paints overlapping discs, which the seed places alike at any width. Their edges are blended
// over one pixel, as in a photo that was scaled.
func scene(seed uint64, width int, brighter uint8) *image.RGBA {
	rng := rand.New(rand.NewPCG(seed, 0))
	picture := image.NewRGBA(image.Rect(0, 0, width, width*3/4))
	scale := float64(width)
	for disc := range 40 {
		centreX := scale * rng.Float64()
		centreY := scale * 0.75 * rng.Float64()
		radius := scale * (0.03 + 0.15*rng.Float64())
		if disc == 0 {
			radius = 2 * scale // the background
		}
		shade := func() uint8 { return uint8(rng.IntN(220)) + brighter }
		paint := image.NewUniform(color.RGBA{shade(), shade(), shade(), 255})
		box := image.Rect(int(centreX-radius)-1, int(centreY-radius)-1, int(centreX+radius)+2, int(centreY+radius)+2)
		mask := image.NewAlpha(box.Intersect(picture.Rect))
		for y := mask.Rect.Min.Y; y < mask.Rect.Max.Y; y++ {
			for x := mask.Rect.Min.X; x < mask.Rect.Max.X; x++ {
				covered := radius + 0.5 - math.Hypot(float64(x)+0.5-centreX, float64(y)+0.5-centreY)
				mask.SetAlpha(x, y, color.Alpha{A: uint8(255 * min(max(covered, 0), 1))})
			}
		}
		draw.DrawMask(picture, mask.Rect, paint, image.Point{}, mask, mask.Rect.Min, draw.Over)
	}
	return picture
}

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, data, 0o666))
}

// save writes a picture in the format that its name ends in, and returns the bytes.
func save(t *testing.T, path string, picture image.Image) []byte {
	t.Helper()
	var b bytes.Buffer
	switch filepath.Ext(path) {
	case ".png":
		must(t, png.Encode(&b, picture))
	case ".gif":
		must(t, gif.Encode(&b, picture, nil))
	default:
		must(t, jpeg.Encode(&b, picture, &jpeg.Options{Quality: 40}))
	}
	write(t, path, b.Bytes())
	return b.Bytes()
}

// painted returns a picture with the colour that at gives for each point.
func painted(width, height int, at func(x, y int) color.Color) *image.NRGBA {
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			picture.Set(x, y, at(x, y))
		}
	}
	return picture
}

func flat(paint color.Color) image.Image {
	return painted(64, 64, func(int, int) color.Color { return paint })
}

// icon returns a few bars of ink on a background. The seed places them alike at any side that 16 divides.
func icon(seed uint64, side int, ink, background color.Color) image.Image {
	picture := painted(side, side, func(int, int) color.Color { return background })
	rng := rand.New(rand.NewPCG(seed, 1))
	for range 12 {
		x, y := rng.IntN(12), rng.IntN(12)
		bar := image.Rect(x, y, x+1+rng.IntN(4), y+1+rng.IntN(4))
		bar = image.Rectangle{Min: bar.Min.Mul(side / 16), Max: bar.Max.Mul(side / 16)}
		draw.Draw(picture, bar, image.NewUniform(ink), image.Point{}, draw.Src)
	}
	return picture
}

// marked returns a scene with a white stroke of 1 by 6 pixels, such as tells one digit from another.
func marked(place int) image.Image {
	picture := scene(1, 160, 0)
	draw.Draw(picture, image.Rect(0, 50, 160, 70), image.Black, image.Point{}, draw.Src)
	draw.Draw(picture, image.Rect(10+8*place, 57, 11+8*place, 63), image.White, image.Point{}, draw.Src)
	return picture
}

// animation returns a GIF with a frame for each picture.
func animation(t *testing.T, pictures ...image.Image) []byte {
	t.Helper()
	var all gif.GIF
	for _, picture := range pictures {
		frame := image.NewPaletted(picture.Bounds(), palette.Plan9)
		draw.Draw(frame, frame.Rect, picture, image.Point{}, draw.Src)
		all.Image = append(all.Image, frame)
		all.Delay = append(all.Delay, 10)
	}
	var b bytes.Buffer
	must(t, gif.EncodeAll(&b, &all))
	return b.Bytes()
}

// withChunk returns a PNG with one more chunk after its header.
func withChunk(file []byte, kind string, data []byte) []byte {
	const headerEnd = 33
	chunk := binary.BigEndian.AppendUint32(nil, uint32(len(data)))
	chunk = append(append(chunk, kind...), data...)
	chunk = binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))
	return slices.Concat(file[:headerEnd], chunk, file[headerEnd:])
}

// withSegment returns a JPEG with one more APP1 segment at its start.
func withSegment(file []byte, kind string, data []byte) []byte {
	marker := binary.BigEndian.AppendUint16([]byte{0xff, 0xe1}, uint16(2+len(kind)+len(data)))
	return slices.Concat(file[:2], marker, []byte(kind), data, file[2:])
}

// exif returns tags that hold only an orientation.
func exif(order binary.AppendByteOrder, orientation uint16) []byte {
	const orientationTag, shortType = 0x112, 3
	tags := []byte("MM")
	if order == binary.LittleEndian {
		tags = []byte("II")
	}
	tags = order.AppendUint16(tags, 42)
	tags = order.AppendUint32(tags, 8) // where the list of tags starts
	tags = order.AppendUint16(tags, 1) // its length
	tags = order.AppendUint16(tags, orientationTag)
	tags = order.AppendUint16(tags, shortType)
	tags = order.AppendUint32(tags, 1) // the number of values
	tags = order.AppendUint16(tags, orientation)
	return append(tags, make([]byte, 6)...) // the rest of the value, and no next list
}

// stored returns an upright picture as a camera stores it under an orientation. EXIF defines each
// by the sides of the upright picture on which the first stored row and the first stored column lie.
func stored(upright image.Image, orientation uint16) image.Image {
	sides := map[uint16][2]string{
		1: {"top", "left"}, 2: {"top", "right"}, 3: {"bottom", "right"}, 4: {"bottom", "left"},
		5: {"left", "top"}, 6: {"right", "top"}, 7: {"right", "bottom"}, 8: {"left", "bottom"},
	}[orientation]
	size := upright.Bounds().Size()
	from := func(side string, steps int) image.Point {
		switch side {
		case "top":
			return image.Pt(0, steps)
		case "bottom":
			return image.Pt(0, size.Y-1-steps)
		case "left":
			return image.Pt(steps, 0)
		}
		return image.Pt(size.X-1-steps, 0)
	}
	width, height := size.X, size.Y
	if orientation >= 5 {
		width, height = height, width
	}
	return painted(width, height, func(column, row int) color.Color {
		point := from(sides[0], row).Add(from(sides[1], column))
		return upright.At(point.X, point.Y)
	})
}
