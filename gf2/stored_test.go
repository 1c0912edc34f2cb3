package gf2

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A storedForm is the binary or the text form.
type storedForm struct {
	sample    string // in testdata
	marshal   func(Matrix) ([]byte, error)
	unmarshal func(*Matrix, []byte) error
}

var (
	binaryForm = storedForm{"version1.bin", Matrix.MarshalBinary, (*Matrix).UnmarshalBinary}
	textForm   = storedForm{"version1.txt", Matrix.MarshalText, (*Matrix).UnmarshalText}
	bothForms  = []storedForm{binaryForm, textForm}
)

func (f storedForm) readSample(t testing.TB) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", f.sample))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Users store these forms, so the samples never change.
func TestSamplesKeepTheirMeaning(t *testing.T) {
	want := newGrid(3, 70, func(i, j int) byte {
		if j%(i+2) == 1 {
			return 1
		}
		return 0
	})
	for _, form := range bothForms {
		sample := form.readSample(t)
		var m Matrix
		if err := form.unmarshal(&m, sample); err != nil || !m.Equal(want.matrix()) {
			t.Errorf("%s: got %v, %v", form.sample, &m, err)
		}
		if got, err := form.marshal(*want.matrix()); err != nil || !bytes.Equal(got, sample) {
			t.Errorf("%s: wrote %q, %v", form.sample, got, err)
		}
	}
}

func TestStoredFormsKeepShapeAndBits(t *testing.T) {
	rng := newRand()
	for _, rows := range edges() {
		for _, cols := range edges() {
			g := randomGrid(rng, rows, cols)
			for _, form := range bothForms {
				data, err := form.marshal(*g.matrix())
				if err != nil {
					t.Fatal(err)
				}
				m := dirty(2, 3)
				if err := form.unmarshal(m, data); err != nil || m.shape() != g.String() {
					t.Fatalf("%v: got a %s matrix, %v", g, m.shape(), err)
				}
				expect(t, g.String(), m.words, g.words(0))
			}
		}
	}
}

func TestMatricesInJSONAndGob(t *testing.T) {
	type record struct {
		Value   Matrix
		Pointer *Matrix
	}
	want := record{*Identity(2), New(0, 5)}
	check := func(got record, err error) {
		t.Helper()
		if err != nil || !got.Value.Equal(&want.Value) || !got.Pointer.Equal(want.Pointer) {
			t.Errorf("got %v, %v", got, err)
		}
	}

	text, err := json.Marshal(want)
	if err != nil || string(text) != `{"Value":"2x2:10,01","Pointer":"0x5:"}` {
		t.Fatalf("got %s, %v", text, err)
	}
	var fromJSON, fromGob record
	err = json.Unmarshal(text, &fromJSON)
	check(fromJSON, err)

	var stream bytes.Buffer
	if err := gob.NewEncoder(&stream).Encode(want); err != nil {
		t.Fatal(err)
	}
	err = gob.NewDecoder(&stream).Decode(&fromGob)
	check(fromGob, err)
}

// sealed appends the right checksum.
func sealed(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(bytes.Clone(data), crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
}

// binaryOf returns the binary form of any header and words, whether they agree or not.
func binaryOf(version uint32, rows, cols uint64, words ...uint64) string {
	data := binary.LittleEndian.AppendUint32([]byte("GF2M"), version)
	for _, number := range append([]uint64{rows, cols}, words...) {
		data = binary.LittleEndian.AppendUint64(data, number)
	}
	return string(sealed(data))
}

func TestBadInputIsRefused(t *testing.T) {
	for _, c := range []struct {
		form        storedForm
		input, want string
	}{
		{binaryForm, "", "not a binary matrix"},
		{binaryForm, "1x1:1", "not a binary matrix"},
		{binaryForm, binaryOf(1, 0, 0)[:27], "cut short after 27 bytes"},
		{binaryForm, binaryOf(2, 1, 1, 1), "version 2"},
		{binaryForm, binaryOf(1, 2, 1, 1), "2×1 cannot have 36 bytes"},
		{binaryForm, binaryOf(1, 1, 1, 1, 1), "1×1 cannot have 44 bytes"},
		{binaryForm, binaryOf(1, 1, 0, 1), "1×0 cannot have 36 bytes"},
		{binaryForm, binaryOf(1, 1<<16, 1<<16), "65536×65536 cannot have"},
		{binaryForm, binaryOf(1, 1<<61, 64), "2305843009213693952×64"}, // the size overflows to zero
		{binaryForm, binaryOf(1, 1, math.MaxUint64), "too large"},
		{binaryForm, binaryOf(1, 1<<31, 0), "too large"},
		{binaryForm, binaryOf(1, 0, 1<<31), "too large"},
		{binaryForm, binaryOf(1, 2, 3, 7, 8), "row 1 of the binary matrix has a bit beyond its 3 columns"},
		{binaryForm, binaryOf(1, 1, 1, 1)[:32] + "1234", "checksum"},
		{textForm, "", "starts with its shape"},
		{textForm, "10\n01", `starts with "10\n01"`},
		{textForm, "2x2", "starts with its shape"},
		{textForm, "-1x2:", "starts with its shape"},
		{textForm, "99999999999999999999x1:1", "starts with its shape"},
		{textForm, strings.Repeat("1", 1<<22), "starts with its shape"},
		{textForm, "2x2:10", "has 1 rows"},
		{textForm, "2x2:10,01,11", "has 3 rows"},
		{textForm, "2x2:10,01,", "row 2 of a text matrix of 2×2 has 0 characters"},
		{textForm, "2x2:100,1", "row 0 of a text matrix of 2×2 has 3 characters"},
		{textForm, "2x2:10,02", `element (1, 1) of the text matrix is "2"`},
		{textForm, "2x0:,", "has no bits"},
		{textForm, "1000000000x1:1", "has 1 rows"},
		{textForm, "1x1000000000:1", "has 1 characters"},
		{textForm, "2147483648x0:", "too large"},
	} {
		m := Identity(2)
		input := []byte(c.input)
		var err error
		allocated := allocatedBy(func() { err = c.form.unmarshal(m, input) })
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%.50q: got %v, want %q", c.input, err, c.want)
		}
		if allocated > 1<<20 || !m.Equal(Identity(2)) {
			t.Errorf("%.50q: allocated %d bytes, and left %q", c.input, allocated, m)
		}
	}
}

func TestDamageToTheBinaryFormIsFound(t *testing.T) {
	sample := binaryForm.readSample(t)
	for i := range 8 * len(sample) {
		damaged := bytes.Clone(sample)
		damaged[i/8] ^= 1 << (i % 8)
		if new(Matrix).UnmarshalBinary(damaged) == nil {
			t.Errorf("bit %d was flipped unnoticed", i)
		}
	}
	for length := range sample {
		if new(Matrix).UnmarshalBinary(sample[:length]) == nil {
			t.Errorf("the first %d bytes passed for the whole", length)
		}
	}
}

func TestNothingIsWrittenThatCannotBeRead(t *testing.T) {
	if math.MaxInt == math.MaxInt32 {
		t.Skip("every shape can be stored")
	}
	for _, form := range bothForms {
		if _, err := form.marshal(*New(math.MaxInt, 0)); err == nil {
			t.Errorf("%s: got no error", form.sample)
		}
	}
}

// rewrite returns the form of the matrix that the input holds, or nil if it is refused.
func (f storedForm) rewrite(t *testing.T, input []byte) []byte {
	m := Identity(2)
	if err := f.unmarshal(m, input); err != nil {
		if !m.Equal(Identity(2)) {
			t.Fatalf("the matrix changed in spite of %v", err)
		}
		return nil
	}
	if 8*len(m.words) > 4*len(input) {
		t.Fatalf("%d bytes made a %s matrix", len(input), m.shape())
	}
	output, err := f.marshal(*m)
	if err != nil {
		t.Fatal(err)
	}
	return output
}

func FuzzUnmarshalBinary(f *testing.F) {
	for _, seed := range []string{string(binaryForm.readSample(f)), binaryOf(1, 0, 5), binaryOf(1, 1<<61, 64)} {
		f.Add([]byte(seed[:len(seed)-checksumBytes]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// The fuzzer would seldom get past the checksum by itself.
		for _, input := range [][]byte{data, sealed(data)} {
			if output := binaryForm.rewrite(t, input); output != nil && !bytes.Equal(output, input) {
				t.Fatalf("read %x, and wrote %x", input, output)
			}
		}
	})
}

func FuzzUnmarshalText(f *testing.F) {
	for _, seed := range []string{string(textForm.readSample(f)), "0x5:", " 02x1:1,0\n", "4294967296x4294967296:"} {
		f.Add([]byte(seed))
	}
	leadingZeros := regexp.MustCompile(`(^|x)0+(\d)`)
	f.Fuzz(func(t *testing.T, input []byte) {
		want := leadingZeros.ReplaceAll(bytes.TrimSpace(input), []byte("$1$2"))
		if output := textForm.rewrite(t, input); output != nil && !bytes.Equal(output, want) {
			t.Fatalf("read %q, and wrote %q", input, output)
		}
	})
}
