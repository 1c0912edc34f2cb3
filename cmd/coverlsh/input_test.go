package main

import (
	"strings"
	"testing"
)

func TestEmptyCodesAreLeftOut(t *testing.T) {
	inFolder(t, samples)
	const warning = "coverlsh: dirty: warning: 1 row has an empty or null code and is left out: on line 2\n"
	if got := execute(t, "", "pairs -r 1 dirty"); got != (result{0, "0\t2\t1\n", warning}) {
		t.Errorf("got %+v", got)
	}
	if got := execute(t, "", "info -json dirty"); !strings.Contains(got.stdout, `"codes":2,"skipped":1`) {
		t.Errorf("got %+v", got)
	}
}

func TestPaddedBytesMeetASavedIndex(t *testing.T) {
	// The hex is the bit strings with two zeros at the end, and fits without two in front too.
	inFolder(t, map[string]string{
		"bits":   "0011010111100010110100011101011000101101101110010111010001101101001011\n0010101100011101001011100010100111010010010001101000101110010010110101\n",
		"padded": "35e2d1d62db9746d2c\n2b1d2e29d2468b92d4\n",
		"other":  "0123456789abcdef00\n",
	})
	expect(t, "build -r 0 -o saved bits", "")
	for _, base := range []string{"bits", "saved"} {
		expect(t, "search -r 0 "+base+" padded", "0\t0\t0\n1\t1\t0\n")
		if got := execute(t, "", "search -r 0 "+base+" other"); got.code != 0 || strings.Count(got.stderr, "another order fits too") != 1 {
			t.Errorf("%s: got %+v", base, got)
		}
	}
}

func TestWidthFromInfoWorks(t *testing.T) {
	inFolder(t, map[string]string{"in.fps": "#FPS1\n#num_bits=12\nff0f\ta\n0f0f\tb\n", "hex": "ff0f\n", "low": "0f0f\n"})
	expect(t, "build -r 0 -bits 12 -o saved in.fps", "")
	for _, base := range []string{"in.fps", "saved"} {
		expect(t, "search -r 0 -bits 12 "+base+" hex", "0\ta\t0\n")
		expect(t, "search -r 0 -bits 12 "+base+" low", "0\tb\t0\n")
	}
}

func TestRefusalNamesTheFile(t *testing.T) {
	inFolder(t, map[string]string{"photos.db": "SQLite format 3\x00CREATE TABLE images(path, phash)"})
	if got := execute(t, "", "pairs -r 1 photos.db"); got.code != 1 || !strings.Contains(got.stderr, "sqlite3 -csv -header photos.db 'select * from images' | coverlsh") {
		t.Errorf("got %+v", got)
	}
}
