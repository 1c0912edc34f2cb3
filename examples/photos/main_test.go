package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"image/png"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/corona10/goimagehash"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scene paints overlapping discs, which the seed places alike at any width.
func scene(seed uint64, width int, brighter uint8) image.Image {
	rng, height := rand.New(rand.NewPCG(seed, 0)), width*3/4
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for disc := range 40 {
		cx, cy, radius := rng.Float64(), 0.75*rng.Float64(), 0.03+0.15*rng.Float64()
		if disc == 0 {
			radius = 2 // the background
		}
		shade := func() uint8 { return uint8(rng.IntN(220)) + brighter }
		paint := color.RGBA{shade(), shade(), shade(), 255}
		for y := range height {
			for x := range width {
				dx, dy := (float64(x)+0.5)/float64(width)-cx, (float64(y)+0.5)/float64(width)-cy
				if dx*dx+dy*dy < radius*radius {
					picture.SetRGBA(x, y, paint)
				}
			}
		}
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

// find runs the program, and returns each row's group and path, and the report.
// It checks that each hash is spelt as goimagehash spells it.
func find(t *testing.T, folder string, radius int) (found []string, report string) {
	t.Helper()
	var out, errs strings.Builder
	must(t, run(t.Context(), folder, radius, &out, log.New(&errs, "", 0)))
	rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	must(t, err)
	for _, row := range rows[1:] {
		found = append(found, row[0]+" "+filepath.ToSlash(row[1]))
		photo, err := decode(row[1])
		must(t, err)
		hash, err := goimagehash.ExtPerceptionHash(photo, 16, 16)
		must(t, err)
		if "p:"+row[2] != hash.ToString() {
			t.Errorf("%s has the hash %s, want %s", row[1], row[2], hash.ToString())
		}
	}
	return found, filepath.ToSlash(errs.String())
}

func TestFindsCopiesAmongOtherFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "p/beach.png", scene(1, 320, 0))
	save(t, "p/small/beach, small.jpg", scene(1, 160, 0))
	save(t, "p/web.gif", scene(1, 240, 0))
	cat := save(t, "p/cat.jpg", scene(2, 320, 0))
	write(t, "p/cat2.JPG", cat)
	save(t, "p/cat3.png", scene(2, 320, 30))
	for seed := range uint64(10) {
		save(t, fmt.Sprintf("p/other%d.jpg", seed), scene(3+seed, 160, 0))
	}
	bad := map[string]string{
		"p/a-half.jpg": string(cat[:len(cat)/2]),
		"p/empty.png":  "",
		"p/notes.txt":  "no photo",
		"p/vast.gif":   "GIF89a\xff\xff\xff\xff\x00\x00\x00",
	}
	for path, data := range bad {
		write(t, path, []byte(data))
	}

	found, report := find(t, "p", defaultRadius)
	want := []string{"0 p/beach.png", "0 p/small/beach, small.jpg", "0 p/web.gif", "1 p/cat.jpg", "1 p/cat2.JPG", "1 p/cat3.png"}
	if !slices.Equal(found, want) {
		t.Errorf("got %q, want %q", found, want)
	}
	for path := range bad {
		if !strings.Contains(report, "skipped "+path+": ") {
			t.Errorf("%s is not reported in %q", path, report)
		}
	}
	if !strings.Contains(report, "65535 by 65535") || !strings.HasSuffix(report, "photos: 16, groups of copies: 2\n") {
		t.Errorf("the report is %q", report)
	}
	if found, _ := find(t, "p", 256); len(found) != 16 {
		t.Errorf("at the largest radius, got only %q", found)
	}
}

func TestALinkIsNoCopy(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "p/b.png", save(t, "p/a.png", scene(1, 80, 0)))
	if err := os.Symlink("p", "link"); err != nil {
		t.Skip(err)
	}
	must(t, os.Symlink("a.png", "p/c.png"))
	if found, _ := find(t, "link", 0); !slices.Equal(found, []string{"0 link/a.png", "0 link/b.png"}) {
		t.Errorf("got %q", found)
	}
}

func TestEmptyAndMissingFolders(t *testing.T) {
	folder := t.TempDir()
	if found, report := find(t, folder, defaultRadius); found != nil || report != "photos: 0, groups of copies: 0\n" {
		t.Errorf("got %q and %q", found, report)
	}
	err := run(t.Context(), filepath.Join(folder, "absent"), defaultRadius, os.Stdout, log.Default())
	if err == nil || !strings.Contains(err.Error(), "absent") {
		t.Errorf("got %v", err)
	}
}
