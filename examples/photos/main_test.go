package main

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"image"
	"image/color"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/corona10/goimagehash"
	"github.com/nfnt/resize"
)

// everyPair is a radius at which the hashes rule out nothing.
const everyPair = hashBits

// find runs the program. It returns "COPY of KEPT" for each photo that may go, and the report.
// It checks that each group starts with the photo that its others are copies of, and that none comes twice.
func find(t *testing.T, folder string, radius int) (found []string, report string) {
	t.Helper()
	rows, report := rowsOf(t, folder, radius)
	var kept []string
	seen := map[string]bool{}
	for _, row := range rows {
		group, path, copyOf := row[0], row[1], row[3]
		if copyOf == "" {
			kept = append(kept, path)
		} else {
			found = append(found, filepath.ToSlash(path+" of "+copyOf))
		}
		if seen[path] || group != strconv.Itoa(len(kept)-1) || copyOf != "" && copyOf != kept[len(kept)-1] {
			t.Errorf("the row %q is out of place in %q", row, rows)
		}
		seen[path] = true
	}
	return found, report
}

func rowsOf(t *testing.T, folder string, radius int) (rows [][]string, report string) {
	t.Helper()
	var out, errs strings.Builder
	must(t, run(t.Context(), folder, radius, &out, log.New(&errs, "", 0)))
	rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	must(t, err)
	if header := strings.Join(rows[0], ","); header != "group,path,hash,copy_of" {
		t.Fatalf("the header is %s", header)
	}
	return rows[1:], filepath.ToSlash(errs.String())
}

// expect fails unless just these photos of the folder p may go.
func expect(t *testing.T, radius int, want ...string) (report string) {
	t.Helper()
	found, report := find(t, "p", radius)
	if !slices.Equal(found, want) {
		t.Errorf("at radius %d, got %q, want %q", radius, found, want)
	}
	return report
}

func TestFindsCopiesAmongOtherFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "p/beach.png", scene(1, 320, 0))
	save(t, "p/a/beach, small.jpg", scene(1, 160, 0))
	save(t, "p/web.gif", scene(1, 240, 0))
	save(t, "p/cat.png", scene(2, 320, 0))
	cat := save(t, "p/cat2.jpg", scene(2, 240, 0))
	write(t, "p/cat3.JPG", cat)
	save(t, "p/cat4.png", scene(2, 300, 30))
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

	report := expect(t, defaultRadius, "p/a/beach, small.jpg of p/beach.png", "p/web.gif of p/beach.png",
		"p/cat2.jpg of p/cat.png", "p/cat3.JPG of p/cat.png", "p/cat4.png of p/cat.png")
	for path := range bad {
		if !strings.Contains(report, "skipped "+path+": ") {
			t.Errorf("%s is not reported in %q", path, report)
		}
	}
	if !strings.Contains(report, "65535 by 65535") || !strings.HasSuffix(report, "photos: 17, groups of copies: 2\n") {
		t.Errorf("the report is %q", report)
	}
}

func TestHashesAreThoseOfGoimagehash(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "p/a.png", scene(1, 320, 0))
	save(t, "p/b.jpg", scene(1, 240, 0))
	save(t, "p/c.gif", scene(1, 240, 0))
	rows, _ := rowsOf(t, "p", defaultRadius)
	if len(rows) != 3 {
		t.Fatalf("got %q", rows)
	}
	for _, row := range rows {
		picture, err := readPicture(row[1])
		must(t, err)
		hash, err := goimagehash.ExtPerceptionHash(picture.pixels, 16, 16)
		must(t, err)
		if "p:"+row[2] != hash.ToString() {
			t.Errorf("%s has the hash %s, want %s", row[1], row[2], hash.ToString())
		}
	}
}

func TestLookalikesAreNoCopies(t *testing.T) {
	red := color.RGBA{R: 200, A: 255}
	greenAsLight := color.RGBA{G: 102, A: 255}
	beach := scene(1, 160, 0)
	changed := func(at func(x, y int) color.Color) []image.Image { return []image.Image{beach, painted(160, 120, at)} }
	faded := func(x, y int) color.Color {
		grey := color.GrayModel.Convert(beach.At(x, y)).(color.Gray).Y
		return color.RGBA{R: grey + 5, G: grey, B: grey, A: 255}
	}
	for name, pictures := range map[string][]image.Image{
		"flat colours":  {flat(red), flat(greenAsLight), flat(color.RGBA{B: 255, A: 255}), flat(color.White)},
		"flat greys":    {flat(color.White), flat(color.Gray{Y: 253}), flat(color.Gray{Y: 235}), flat(color.Black)},
		"flat and none": {flat(color.Transparent), flat(color.Black), flat(color.White), flat(color.Gray{Y: 128})},
		"black icons":   {icon(1, 64, color.Black, color.Transparent), icon(2, 64, color.Black, color.Transparent)},
		"white icons":   {icon(1, 64, color.White, color.Transparent), icon(2, 64, color.White, color.Transparent)},
		"grey icons":    {icon(1, 64, color.Gray{Y: 128}, color.Transparent), icon(2, 64, color.Gray{Y: 128}, color.Transparent)},
		"inks":          {icon(1, 64, red, color.White), icon(1, 64, greenAsLight, color.White), icon(1, 64, color.Black, color.White)},
		"backgrounds":   {icon(1, 64, red, color.Transparent), icon(1, 64, red, color.White), icon(1, 64, red, color.Gray{Y: 128})},
		"one stroke":    {marked(0), marked(1)},
		"stretched":     {beach, painted(160, 60, func(x, y int) color.Color { return beach.At(x, 2*y) })},
		"moved":         changed(func(x, y int) color.Color { return beach.At(max(x-1, 0), y) }),
		"without colour": {beach, painted(160, 120, faded),
			painted(160, 120, func(x, y int) color.Color { return color.GrayModel.Convert(faded(x, y)) })},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for i, pixels := range pictures {
				save(t, fmt.Sprintf("p/%d.png", i), pixels)
			}
			expect(t, everyPair)
			// PNGs of one size are compared exactly, but the cells must tell these apart too.
			for i, first := range pictures {
				for _, second := range pictures[:i] {
					if haveSameCells(&picture{pixels: first}, &picture{pixels: second}) {
						t.Errorf("picture %d has the cells of an earlier one", i)
					}
				}
			}
		})
	}
}

func TestLosslessPicturesOfOneSizeMustBeEqual(t *testing.T) {
	t.Chdir(t.TempDir())
	picture := scene(1, 160, 0)
	file := save(t, "p/a.png", picture)
	write(t, "p/padded.png", withChunk(file, "paDd", make([]byte, 1000)))
	picture.Pix[picture.PixOffset(80, 60)] ^= 16
	save(t, "p/edited.png", picture)
	expect(t, defaultRadius, "p/a.png of p/padded.png")
}

func TestAnEnlargedThumbnailDoesNotReplaceItsOriginal(t *testing.T) {
	t.Chdir(t.TempDir())
	// The original has a faint grain, which the thumbnail has lost.
	thumbnail := scene(1, 40, 0)
	enlarged := resize.Resize(320, 240, thumbnail, resize.Bilinear)
	smooth := resize.Resize(160, 120, thumbnail, resize.Bilinear)
	original := painted(160, 120, func(x, y int) color.Color {
		c := color.RGBAModel.Convert(smooth.At(x, y)).(color.RGBA)
		grain := uint8((x/4 + y/4) % 2 * 12)
		return color.RGBA{R: c.R + grain, G: c.G + grain, B: c.B + grain, A: 255}
	})
	save(t, "p/enlarged.png", enlarged)
	save(t, "p/original.png", original)
	save(t, "p/smooth.png", smooth)
	expect(t, everyPair, "p/smooth.png of p/enlarged.png")
}

func TestAMotionPhotoKeepsItsVideo(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "p/large.png", scene(1, 320, 0))
	still := save(t, "p/still.jpg", scene(1, 160, 0))
	motion := slices.Concat(still, []byte("ftyp\x00\x00\x00\x18ftypmp42 and its frames"))
	write(t, "p/motion.jpg", motion)
	write(t, "p/same.jpg", motion)
	expect(t, defaultRadius, "p/still.jpg of p/large.png", "p/same.jpg of p/motion.jpg")
}

func TestFindsCopiesOfIcons(t *testing.T) {
	t.Chdir(t.TempDir())
	for seed, ink := range []color.Color{color.Black, color.White} {
		save(t, fmt.Sprintf("p/%d.png", seed), icon(uint64(seed), 256, ink, color.Transparent))
		// The colour of what is transparent does not show.
		save(t, fmt.Sprintf("p/%d-small.png", seed), icon(uint64(seed), 128, ink, color.NRGBA{R: 255}))
	}
	expect(t, defaultRadius, "p/0-small.png of p/0.png", "p/1-small.png of p/1.png")
	if rows, _ := rowsOf(t, "p", defaultRadius); len(rows) > 0 && strings.Trim(rows[0][2], "0") == "" {
		t.Error("a black icon has the hash of a black picture")
	}
}

func TestALookalikeMayHaveCopiesOfItsOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	var want []string
	for place := range mostRounds + 1 {
		path := fmt.Sprintf("p/%d.png", place)
		file := save(t, path, marked(place))
		// The padding makes each file larger than the next, and so fixes their rank.
		write(t, path, withChunk(file, "paDd", make([]byte, 1000*(20-place))))
		write(t, path+"-bare", file)
		if place < mostRounds {
			want = append(want, path+"-bare of "+path)
		}
	}
	// A file with the same bytes is found even after the last round.
	last := fmt.Sprintf("p/%d.png-bare", mostRounds)
	save(t, "p/twin.png", marked(mostRounds))
	want = append(want, "p/twin.png of "+last)
	if report := expect(t, everyPair, want...); !strings.Contains(report, "2 photos have so many lookalikes") {
		t.Errorf("the report is %q", report)
	}
}

func TestACopyOfACopyIsNotEnough(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "p/a.png", scene(2, 320, 0))
	save(t, "p/b.png", scene(2, 300, 18))
	save(t, "p/c.png", scene(2, 280, 36))
	expect(t, defaultRadius, "p/b.png of p/a.png")
	must(t, os.Remove("p/a.png"))
	expect(t, defaultRadius, "p/c.png of p/b.png")
}

func TestAnimationsAreCopiesOnlyByTheirBytes(t *testing.T) {
	t.Chdir(t.TempDir())
	first := scene(1, 80, 0)
	write(t, "p/one.gif", animation(t, first, scene(2, 80, 0)))
	write(t, "p/same.gif", animation(t, first, scene(2, 80, 0)))
	write(t, "p/two.gif", animation(t, first, scene(3, 80, 0)))
	write(t, "p/still.gif", animation(t, first))
	// These two PNGs say that they have 2 and 3 frames.
	still := save(t, "p/still.png", scene(4, 80, 0))
	write(t, "p/one.png", withChunk(still, "acTL", []byte{3: 2, 7: 0}))
	write(t, "p/two.png", withChunk(still, "acTL", []byte{3: 3, 7: 0}))
	expect(t, everyPair, "p/same.gif of p/one.gif")
}

func TestEveryOrientation(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "p/upright.png", scene(1, 320, 0))
	small := scene(1, 160, 0)
	var want []string
	for orientation := uint16(1); orientation <= 8; orientation++ {
		jpegPath := fmt.Sprintf("p/%d.jpg", orientation)
		file := save(t, jpegPath, stored(small, orientation))
		write(t, jpegPath, withSegment(file, "Exif\x00\x00", exif(binary.BigEndian, orientation)))
		pngPath := fmt.Sprintf("p/%d.png", orientation)
		file = save(t, pngPath, stored(small, orientation))
		write(t, pngPath, withChunk(file, "eXIf", exif(binary.LittleEndian, orientation)))
		want = append(want, jpegPath+" of p/upright.png", pngPath+" of p/upright.png")
	}
	// Tags that make no sense leave a picture as it is stored.
	file := save(t, "p/cut.jpg", small)
	write(t, "p/cut.jpg", withSegment(file, "Exif\x00\x00", exif(binary.BigEndian, 6)[:9]))
	write(t, "p/nine.jpg", withSegment(file, "Exif\x00\x00", exif(binary.BigEndian, 9)))
	// Some editors put their own segment before the tags.
	file = withSegment(save(t, "p/xmp.jpg", stored(small, 6)), "Exif\x00\x00", exif(binary.BigEndian, 6))
	write(t, "p/xmp.jpg", withSegment(file, "http://ns.adobe.com/xap/1.0/\x00", []byte("<x/>")))
	want = append(want, "p/cut.jpg of p/upright.png", "p/nine.jpg of p/upright.png", "p/xmp.jpg of p/upright.png")
	expect(t, defaultRadius, want...)
}

func TestKeepsTheFileWithTags(t *testing.T) {
	t.Chdir(t.TempDir())
	file := save(t, "p/a.png", scene(1, 160, 0))
	write(t, "p/b.png", withChunk(file, "paDd", make([]byte, 1000)))
	expect(t, defaultRadius, "p/a.png of p/b.png")
	write(t, "p/c.png", withChunk(file, "eXIf", exif(binary.BigEndian, 1)))
	expect(t, defaultRadius, "p/a.png of p/c.png", "p/b.png of p/c.png")
}

func TestALinkIsNoCopy(t *testing.T) {
	t.Chdir(t.TempDir())
	file := save(t, "p/a.png", scene(1, 80, 0))
	if err := os.Link("p/a.png", "p/hard.png"); err != nil {
		t.Skip(err)
	}
	if report := expect(t, defaultRadius); report != "photos: 1, groups of copies: 0\n" {
		t.Errorf("the report is %q", report)
	}
	write(t, "p/b.png", file)
	if err := os.Symlink("p", "link"); err != nil {
		t.Skip(err)
	}
	must(t, os.Symlink("a.png", "p/c.png"))
	if found, _ := find(t, "link", 0); !slices.Equal(found, []string{"link/b.png of link/a.png"}) {
		t.Errorf("got %q", found)
	}
}

// The README runs the program on these.
func TestSamples(t *testing.T) {
	t.Chdir("../../samples")
	if found, _ := find(t, "photos", defaultRadius); !slices.Equal(found, []string{"photos/beach-small.png of photos/beach.png"}) {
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
