package arrays

import (
	"archive/zip"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func pack(order binary.ByteOrder, values ...any) string {
	var b []byte
	for _, v := range values {
		var err error
		if b, err = binary.Append(b, order, v); err != nil {
			panic(err)
		}
	}
	return string(b)
}

func little(values ...any) string { return pack(binary.LittleEndian, values...) }

// npy pads its header as NumPy does.
func npy(descr, fortran, shape, data string) string {
	header := fmt.Sprintf("%-117s\n", "{'descr': "+descr+", 'fortran_order': "+fortran+", 'shape': ("+shape+"), }")
	return npyMagic + "\x01\x00" + little(uint16(len(header))) + header + data
}

// npz takes names and contents in turn.
func npz(method uint16, members ...string) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	for member := range slices.Chunk(members, 2) {
		w, _ := z.CreateHeader(&zip.FileHeader{Name: member[0], Method: method}) // a builder takes everything
		_, _ = io.WriteString(w, member[1])
	}
	_ = z.Close()
	return b.String()
}

func openNPZ(file string) (*Archive, error) {
	return OpenNPZ(strings.NewReader(file), int64(len(file)))
}

// readVectors tells the format as the command does.
func readVectors(file string) (*Vectors, error) {
	switch head := []byte(file); {
	case IsNPY(head):
		return ReadNPYVectors(strings.NewReader(file), int64(len(file)))
	case IsNPZ(head):
		a, err := openNPZ(file)
		if err != nil {
			return nil, err
		}
		m, err := a.FindVectors("")
		if err != nil {
			return nil, err
		}
		return m.Vectors()
	}
	return ReadFvecs(strings.NewReader(file), int64(len(file)))
}

func copyWithout(file string, rows int, drop func(int) bool) (string, error) {
	var out strings.Builder
	var err error
	switch head := []byte(file); {
	case IsNPY(head):
		err = CopyNPY(&out, strings.NewReader(file), rows, drop)
	case IsNPZ(head):
		var a *Archive
		if a, err = openNPZ(file); err == nil {
			err = a.Copy(&out, rows, drop)
		}
	default:
		err = CopyFvecs(&out, strings.NewReader(file), rows, drop)
	}
	return out.String(), err
}

var (
	six     = []float32{1, 0.5, -2, 0, 3, -0.25}
	singles = npy("'<f4'", "False", "3, 2", little(six))
	names   = npy("'<U2'", "False", "3,", little([]rune("a\x00é語c\x00")))
	fvecs   = little(int32(2), six[:2], int32(2), six[2:4], int32(2), six[4:])
)

// Each of these has three vectors, whose values are those of six.
var vectorFiles = map[string]string{
	"float32":    singles,
	"float16":    npy("'<f2'", "False", "3, 2", little([]uint16{0x3c00, 0x3800, 0xc000, 0, 0x4200, 0xb400})),
	"big-endian": npy("'>f8'", "False", "3, 2", pack(binary.BigEndian, []float64{1, 0.5, -2, 0, 3, -0.25})),
	"Fortran":    npy("'<f4'", "True", "3, 2", little([]float32{1, -2, 3, 0.5, 0, -0.25})),
	"batches":    npy("'<f4'", "False", "3, 1, 2", little(six)),
	"fvecs":      fvecs,
	"npz":        npz(zip.Store, "names.npy", names, "x.npy", singles, "scores.npy", npy("'<f4'", "False", "3,", little(six[:3]))),
	"deflated":   npz(zip.Deflate, "arr_0.npy", singles),
}

func TestVectors(t *testing.T) {
	for name, file := range vectorFiles {
		if v, err := readVectors(file); err != nil || v.Dim != 2 || !slices.Equal(v.Values, six) {
			t.Errorf("%s: got %v, %v", name, v, err)
		}
		for n := 1; n < len(file); n++ {
			if _, err := readVectors(file[:n]); err == nil && (file != fvecs || n%12 != 0) {
				t.Errorf("%s: the first %d bytes are accepted", name, n)
			}
		}
	}
	if v, err := readVectors(npy("'<f4'", "False", "6,", little(six))); err != nil || v.Dim != 6 {
		t.Errorf("one vector: got %v, %v", v, err)
	}
}

func TestLargeArraysFromAPipe(t *testing.T) {
	const rows, dim = 30_001, 3
	want := make([]float32, rows*dim)
	byColumn := make([]float32, rows*dim)
	for i := range want {
		want[i] = float32(i)
		byColumn[i%dim*rows+i/dim] = float32(i)
	}
	v, err := ReadNPYVectors(strings.NewReader(npy("'>f4'", "True", "30001, 3", pack(binary.BigEndian, byColumn))), 0)
	if err != nil || !slices.Equal(v.Values, want) {
		t.Errorf("got other values, or %v", err)
	}
}

func TestFloat16(t *testing.T) {
	for bits := range 1 << 16 {
		exponent, fraction := bits>>10&31, float64(bits&1023)/1024
		want := math.Ldexp(1+fraction, exponent-15)
		switch {
		case exponent == 0:
			want = math.Ldexp(fraction, -14)
		case exponent == 31 && fraction == 0:
			want = math.Inf(1)
		case exponent == 31:
			want = math.NaN()
		}
		want *= float64(1 - 2*(bits>>15))
		if got := float64(Float16(uint16(bits))); cmp.Compare(got, want) != 0 {
			t.Fatalf("%#x is %v, want %v", bits, got, want)
		}
	}
}

func TestIsFvecs(t *testing.T) {
	for file, want := range map[string]bool{fvecs: true, fvecs[:12]: true, fvecs[:12] + little(int32(3)): false, "00ff\n": false,
		little([]rune(strings.Repeat("\n", 44))): false} {
		if IsFvecs("-", []byte(file)) != want || !IsFvecs("a.fvecs", []byte(file)) {
			t.Errorf("%q: want %v", file, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	var bomb strings.Builder
	z := zip.NewWriter(&bomb)
	_, _ = z.CreateRaw(&zip.FileHeader{Name: "x.npy", Method: zip.Deflate, UncompressedSize64: 1 << 40}) // a builder takes everything
	_ = z.Close()
	huge := npy("'<f2'", "False", "10000000, 50", "abcd")
	for file, want := range map[string]string{
		npy("'|u1'", "False", "1, 2", "ab"):           "holds uint8, not floats",
		npy("'|O'", "False", "1, 2", ""):              "pickled objects",
		npy("'<f4'", "False", "2, 0", ""):             "one vector in each row",
		npy("'<f4'", "False", "1, 2, 3", little(six)): "one vector in each row",
		huge:                            "cut short",
		singles + "a":                   "more data",
		little(int32(1<<30), six):       "claims 1073741824 values",
		fvecs + little(int32(1), six):   "vector 4 claims 1 values",
		bomb.String():                   "over the limit",
		npz(zip.Deflate, "x.npy", huge): "cut short",
		npz(zip.Store, "a.npy", singles, "b.npy", singles):                           `any of "a" (float32, shape [3 2]), "b"`,
		npz(zip.Store, "a.npy", names, "b.npy", names):                               "no array holds vectors",
		strings.Replace(vectorFiles["npz"], little(six), little(six[1:], six[0]), 1): "checksum",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readVectors(file)
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), want) || taken > 4<<20 {
			t.Errorf("got %v with %d bytes, want %q", err, taken, want)
		}
	}
}

func TestChoiceOfArrays(t *testing.T) {
	words := npy("'<i8'", "False", "3,", little([]int64{7, -8, 9}))
	bytesOfNames := npy("'|S2'", "False", "3,", "a\x00bcd\x00")
	for _, c := range []struct {
		members    []string
		column, id string
		want       string
	}{
		{[]string{"hash.npy", words, "title.npy", names}, "", "", "hash: a é語 c"},
		{[]string{"image_ids.npy", words, "title.npy", names, "packed.npy", npy("'|u1'", "False", "3, 1", "abc")}, "", "", "packed: 7 -8 9"},
		{[]string{"hash.npy", words, "a.npy", names, "b.npy", bytesOfNames}, "", "", "hash:"},
		{[]string{"hash.npy", words, "a.npy", names, "b.npy", bytesOfNames}, "", "b", "hash: a bc d"},
		{[]string{"phash.npy", words, "dhash.npy", words}, "", "", "choose with -column"},
		{[]string{"x.npy", singles, "y.npy", words}, "", "", "no array holds codes"},
		{[]string{"a.npy", words, "b.npy", words}, "2", "a", "b: 7 -8 9"},
		{[]string{"a.npy", words}, "b", "", "not among the arrays"},
		{[]string{"a.npy", words, "b.npy", singles}, "a", "b", "must have a string or an integer"},
	} {
		a, err := openNPZ(npz(zip.Store, c.members...))
		if err != nil {
			t.Fatal(err)
		}
		var got string
		var ids *Member
		codes, err := a.FindCodes(c.column)
		if err == nil {
			got = codes.Name + ":"
			ids, err = a.FindIDs(c.id, codes)
		}
		if ids != nil {
			err = ids.Labels(func(label []byte) error {
				got += " " + string(label)
				return nil
			})
		}
		if err == nil && got != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %q and %v, want %q", got, err, c.want)
		}
	}
}

func TestCopy(t *testing.T) {
	for name, file := range vectorFiles {
		for dropped := range 8 { // a bit for each row
			var want []float32
			for i, x := range six {
				if dropped>>(i/2)&1 == 0 {
					want = append(want, x)
				}
			}
			out, err := copyWithout(file, 3, func(row int) bool { return dropped>>row&1 == 1 })
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if v, err := readVectors(out); err != nil || !slices.Equal(v.Values, want) {
				t.Errorf("%s without %03b: got %v, %v", name, dropped, v, err)
			}
		}
		if _, err := copyWithout(file, 2, func(int) bool { return false }); err == nil {
			t.Errorf("%s is copied as two rows", name)
		}
	}
}

func TestCopyKeepsTheRest(t *testing.T) {
	second := func(row int) bool { return row == 1 }
	for file, want := range map[string]string{
		npy("'>u2'", "True", "3, 2", "aabbccAABBCC"): npy("'>u2'", "True", "2, 2", "aaccAACC"),
		npy("'|u1'", "False", "12,", "aaaabbbbcccc"): npy("'|u1'", "False", "8,", "aaaacccc"),
	} {
		if got, err := copyWithout(file, 3, second); got != want || err != nil {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}

	const fields = "[('a', '|u1'), ('b', '|u1')]"
	mean := npy("'<f4'", "False", "2,", little(six[:2]))
	out, err := copyWithout(npz(zip.Deflate, "names.npy", names, "mean.npy", mean, "pairs.npy", npy(fields, "False", "3,", "aabbcc"), "notes.txt", "a note"), 3, second)
	if err != nil {
		t.Fatal(err)
	}
	z, err := zip.NewReader(strings.NewReader(out), int64(len(out)))
	if err != nil || len(z.File) != 4 {
		t.Fatal(z, err)
	}
	for i, want := range []string{npy("'<U2'", "False", "2,", little([]rune("a\x00c\x00"))), mean, npy(fields, "False", "2,", "aacc"), "a note"} {
		r, err := z.File[i].Open()
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(r); string(got) != want || err != nil || z.File[i].Method != zip.Deflate {
			t.Errorf("%s is %q, %v", z.File[i].Name, got, err)
		}
	}

	if _, err := copyWithout(npz(zip.Store, "x.npy", singles, "names.npy", npy("'|O'", "False", "3,", "pickle")), 3, second); err == nil {
		t.Error("pickled names are copied with all their rows")
	}
}

// FuzzVectors requires that what can be read can be copied without its first row.
func FuzzVectors(f *testing.F) {
	for _, file := range vectorFiles {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if a, err := openNPZ(file); err == nil {
			for _, m := range a.where((*Member).holdsLabels) {
				_ = m.Labels(func([]byte) error { return nil }) // it may fail, but not panic
				_, _ = m.Codes()
			}
		}
		v, err := readVectors(file)
		if err != nil || len(v.Values) <= v.Dim {
			return
		}
		out, err := copyWithout(file, len(v.Values)/v.Dim, func(row int) bool { return row == 0 })
		if err != nil && IsNPZ([]byte(file)) { // another array may be damaged
			return
		}
		rest, readErr := readVectors(out)
		if err != nil || readErr != nil || little(rest.Values) != little(v.Values[v.Dim:]) {
			t.Errorf("the copy has %v: %v, %v", rest, err, readErr)
		}
	})
}
