package main

import (
	"bytes"
	"encoding/binary"
	"image"
)

// jpegEXIF returns the EXIF tags of a JPEG, or nil. They are one of the segments before the pixels.
// A segment is 0xff, a byte for its kind, and a length of two bytes that counts itself.
func jpegEXIF(file []byte) []byte {
	const padding, application1, startOfPixels = 0xff, 0xe1, 0xda
	rest := bytes.TrimPrefix(file, []byte("\xff\xd8"))
	for len(rest) >= 4 && rest[0] == 0xff && rest[1] != startOfPixels {
		if rest[1] == padding {
			rest = rest[1:]
			continue
		}
		end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
		if end < 4 || end > len(rest) {
			return nil
		}
		tags, isEXIF := bytes.CutPrefix(rest[4:end], []byte("Exif\x00\x00"))
		if rest[1] == application1 && isEXIF {
			return tags
		}
		rest = rest[end:]
	}
	return nil
}

// pngChunk returns the data of a PNG's first chunk of a kind, or nil. A chunk is a length, a kind,
// the data and a checksum, of which all but the data have four bytes.
func pngChunk(file []byte, kind string) []byte {
	const frame = 12
	rest := bytes.TrimPrefix(file, []byte("\x89PNG\r\n\x1a\n"))
	for len(rest) >= frame {
		length := int64(binary.BigEndian.Uint32(rest))
		if frame+length > int64(len(rest)) {
			return nil
		}
		if string(rest[4:8]) == kind {
			return rest[8 : 8+length]
		}
		rest = rest[frame+length:]
	}
	return nil
}

// turnIn returns the turn that EXIF tags ask for. Like a viewer, it takes damaged tags to ask for none.
//
// The tags start with their byte order, the number 42 and the offset of a list. That has a count, and
// 12 bytes for each entry: its tag at 0, and its value at 8.
func turnIn(tags []byte) turn {
	const headerSize, entrySize, orientationTag = 8, 12, 0x112
	if len(tags) < headerSize {
		return turn{}
	}
	var order binary.ByteOrder = binary.BigEndian
	if bytes.HasPrefix(tags, []byte("II")) {
		order = binary.LittleEndian
	}
	list := int64(order.Uint32(tags[4:]))
	if list+2 > int64(len(tags)) {
		return turn{}
	}
	entries := tags[list+2:]
	for count := order.Uint16(tags[list:]); count > 0 && len(entries) >= entrySize; count-- {
		if order.Uint16(entries) == orientationTag {
			return turns[order.Uint16(entries[8:])]
		}
		entries = entries[entrySize:]
	}
	return turn{}
}

// A turn leads from a point of the upright picture to the stored one: first swap x and y, and then mirror.
type turn struct{ swap, mirrorX, mirrorY bool }

// turns has the turn for each of EXIF's orientations. Orientation 1 is upright.
var turns = map[uint16]turn{
	2: {mirrorX: true},
	3: {mirrorX: true, mirrorY: true},
	4: {mirrorY: true},
	5: {swap: true},
	6: {swap: true, mirrorY: true},
	7: {swap: true, mirrorX: true, mirrorY: true},
	8: {swap: true, mirrorX: true},
}

// swapped exchanges x and y if the turn does.
func (t turn) swapped(p image.Point) image.Point {
	if t.swap {
		return image.Pt(p.Y, p.X)
	}
	return p
}
