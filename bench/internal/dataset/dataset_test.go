package dataset

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestRead(t *testing.T) {
	const npy = "\x93NUMPY\x01\x00v\x00{'descr': '|u1', 'fortran_order': False, 'shape': (2, 2), }  \n"
	for name, c := range map[string]struct {
		content string
		want    Set // nothing if it is refused
	}{
		"a.npy":     {npy + "\x01\x02\x03\x04", Set{16, []uint64{0x0102, 0x0304}}},
		"a.fps":     {"#FPS1\n#num_bits=10\n#type=x\n0102\tone\nff00\ttwo\n", Set{10, []uint64{0x0201, 0xff}}},
		"a.txt":     {"0,10,0102,0.5\r\n1,10,0304,0.6\r\n", Set{16, []uint64{0x0102, 0x0304}}},
		"short.npy": {content: npy + "\x01\x02\x03"},
		"bare.fps":  {content: "0102\tone\n"},
		"mixed.txt": {content: "0102\n03\n"},
	} {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, []byte(c.content), 0o666); err != nil {
			t.Fatal(err)
		}
		got, err := Read(path)
		if (err == nil) != (c.want.Bits > 0) || got.Bits != c.want.Bits || !slices.Equal(got.Codes, c.want.Codes) {
			t.Errorf("%s: %x, %v; want %x", name, got, err, c.want)
		}
	}
}
