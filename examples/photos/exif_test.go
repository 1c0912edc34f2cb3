package main

import (
	"encoding/binary"
	"testing"
)

// FuzzTags wants no panic from any file, and no turn from a cut one but that of the whole.
func FuzzTags(f *testing.F) {
	f.Add(withSegment([]byte("\xff\xd8\xff\xda"), "Exif\x00\x00", exif(binary.BigEndian, 6)))
	f.Add([]byte("\x89PNG\r\n\x1a\n\x00\x00\x00\x1aeXIf" + string(exif(binary.LittleEndian, 8)) + "csum"))
	f.Add(exif(binary.BigEndian, 3))
	f.Fuzz(func(t *testing.T, file []byte) {
		for _, read := range []func([]byte) turn{
			turnIn,
			func(file []byte) turn { return turnIn(jpegEXIF(file)) },
			func(file []byte) turn { return turnIn(pngChunk(file, "eXIf")) },
		} {
			whole := read(file)
			for end := range file {
				if cut := read(file[:end:end]); cut != (turn{}) && cut != whole {
					t.Fatalf("the first %d bytes give the turn %+v, and all give %+v", end, cut, whole)
				}
			}
		}
	})
}
