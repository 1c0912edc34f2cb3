package reader

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func pack(order binary.ByteOrder, values ...any) string {
	var b []byte
	for _, v := range values {
		var err error
		if s, ok := v.(string); ok {
			b = append(b, s...)
		} else if b, err = binary.Append(b, order, v); err != nil {
			panic(err)
		}
	}
	return string(b)
}

func little(values ...any) string { return pack(binary.LittleEndian, values...) }

func npy(descr, fortran, shape, data string) string {
	header := "{'descr': " + descr + ", 'fortran_order': " + fortran + ", 'shape': (" + shape + "), }\n"
	return little("\x93NUMPY", "\x01\x00", uint16(len(header)), header, data)
}

func faissHeader(tag string, size int32) string {
	return little(tag, int32(16), size, int64(2), true, int32(1))
}

var (
	flat      = little(faissHeader("IBxF", 2), int64(4), "\x12\x34\xab\xcd")
	multiHash = little(faissHeader("IBHm", 2), flat, []int32{8, 2, 0},
		int32(1), int64(2), int64(3), "abc", int32(1), int64(2), int64(3), "def")
	idMap = little(faissHeader("IBM2", 0), multiHash, int64(2), []int64{1 << 60, -1})
	hnsw  = little(faissHeader("IBHf", 2), int64(1), 0.5, int64(1), int32(4), int64(2), []int32{1, 1}, int64(1), int64(0),
		int64(2), []int32{1, 0}, make([]int32, 5), flat)
	hashed = little(faissHeader("IBHh", 2), []int32{8, 0}, int64(2), int32(1), int64(3), "abc",
		[]int64{1, 1, 2}, "\xab\xcd", []int64{1, 0, 2}, "\x12\x34")
	fullLists = ivf(little(byte(1), []int64{2, 0, 0}), little("full", []int64{2, 1, 1}, "\xab\xcd", int64(1), "\x12\x34", int64(0)))
)

func ivf(directMap, lists string) string {
	return little(faissHeader("IBwF", 2), []int64{2, 1}, flat, directMap, "ilar", []int64{2, 2}, lists)
}

// bytesLike returns an array of 20 rows of 64 bytes from next.
func bytesLike(descr string, next func(*rand.Rand) byte) string {
	rng, data := rand.New(rand.NewPCG(7, 8)), make([]byte, 20*64)
	for i := range data {
		data[i] = next(rng)
	}
	return npy(descr, "False", "20, 64", string(data))
}

const twoCodes = "16|0=1234|1=abcd"

var goodBinaries = []sample{
	{name: "uint8", text: npy("'|u1'", "False", "2, 2", "\x12\x34\xab\xcd"), want: twoCodes},
	{name: "Fortran", text: npy("'|u1'", "True", "2, 2", "\x12\xab\x34\xcd"), want: twoCodes},
	{name: "int8", text: npy("'|i1'", "False", "2, 2", little([]int8{0x12 - 128, 0x34 - 128, 0xab - 128, 0xcd - 128})), want: twoCodes},
	{name: "black and white", text: npy("'|u1'", "False", "1, 8", "\xff\x00\x00\xff\xff\x00\x00\x00"), want: "64|0=ff0000ffff000000", warning: "0 or 255"},
	{name: "uint16", text: npy("'<u2'", "False", "2,", little([]uint16{0x1234, 0xabcd})), want: twoCodes},
	{name: "flat bytes", text: npy("'|u1'", "False", "4,", "\x12\x34\xab\xcd"), opts: Options{Bits: 16}, want: twoCodes},
	{name: "flat floats", text: npy("'<f4'", "False", "4,", little([]float32{1, 0, 0, 1})), opts: Options{Bits: 2}, want: "2|0=2|1=1"},
	{name: "uint64", text: npy("'<u8'", "False", "2,", little([]uint64{0x00376ac88939b1b6, 0xe13b6ac4951be972})), want: numbered},
	{name: "small uint64", text: npy("'<u8'", "False", "1, 1", little(uint64(1))), want: "64|0=0000000000000001"},
	{name: "big-endian int64", text: npy("'>i8'", "True", "2, 2", pack(binary.BigEndian, []int64{1, 2, -1, 4})),
		want: "128|0=0000000000000001ffffffffffffffff|1=00000000000000020000000000000004"},
	{name: "bool", text: npy("'|b1'", "False", "2, 3", "\x01\x00\x00\x00\x01\x01"), want: "3|0=4|1=3"},
	{name: "wide bool", text: npy("'|b1'", "False", "1, 68", "\x01"+strings.Repeat("\x00", 66)+"\x01"), want: "68|0=80000000000000001"},
	{name: "0 and 1", text: npy("'<i8'", "False", "1, 3", little([]int64{1, 1, 0})), want: "3|0=6"},
	{name: "0 and 1 packed", text: npy("'|u1'", "False", "1, 2", "\x01\x01"), opts: Options{Bits: 16}, want: "16|0=0101"},
	{name: "signs", text: npy("'<f4'", "False", "1, 3", little([]float32{1, -1, 1})), want: "3|0=5"},
	{name: "float16 signs", text: npy("'<f2'", "False", "1, 3", little([]uint16{0x3c00, 0xbc00, 0x3c00})), want: "3|0=5"},
	{name: "minus zero", text: npy("'<f8'", "False", "1, 3", little([]float64{1, math.Copysign(0, -1), 0})), want: "3|0=4"},
	{name: "three axes", text: npy("'|b1'", "True", "1, 2, 3", "\x01\x00\x01\x00\x00\x01"), want: "6|0=31"},
	{name: "no rows", text: npy("'|u1'", "False", "0, 8", ""), want: "64"},
	{name: "version 2", text: little("\x93NUMPY", "\x02\x00", uint32(54), `{"descr":"|u1","fortran_order":False,"shape":(1L, 1L)}`, "\xff"), want: "8|0=ff"},
	{name: "gzipped", text: gzipped(flat), want: twoCodes},
	{name: "flat", text: flat, want: twoCodes},
	{name: "MultiHash", text: multiHash, want: twoCodes},
	{name: "HNSW", text: hnsw, want: twoCodes},
	{name: "Hash", text: hashed, want: twoCodes},
	{name: "IVF", text: fullLists, want: twoCodes},
	{name: "sparse IVF with ids", text: ivf(little(byte(2), []int64{0, 1, 9, 0}), little("sprs", []int64{2, 1, 2}, "\xab\xcd\x12\x34", []int64{9, 7})), want: "16|7=1234|9=abcd"},
	{name: "IVF in an id map", text: little(faissHeader("IBMp", 2), fullLists, []int64{2, 9, 7}), want: "16|9=1234|7=abcd"},
	{name: "id map", text: idMap, want: "16|1152921504606846976=1234|-1=abcd"},
	{name: "id map ignored", text: idMap, opts: Options{ID: "0"}, want: twoCodes},
}

var badBinaries = []sample{
	{name: "embeddings", text: npy("'<f4'", "False", "1, 2", little([]float32{0.5, 1})), want: "packbits"},
	{name: "float16 embeddings", text: npy("'<f2'", "False", "1, 2", little([]uint16{0x3800, 0x3c00})), want: "packbits"},
	{name: "three signs", text: npy("'|i1'", "False", "1, 8", little([]int8{1, -1, 0, 1, 1, -1, 1, 1})), want: "numpy.sign"},
	{name: "objects", text: npy("'|O'", "False", "1,", ""), want: `type is "|O"`},
	{name: "fields", text: npy("[('a', '<u8')]", "False", "1,", ""), want: "named fields"},
	{name: "one axis", text: npy("'|u1'", "False", "2,", "ab"), want: "-bits"},
	{name: "no columns", text: npy("'|u1'", "False", "2, 0", ""), want: "0 bits"},
	{name: "huge", text: npy("'|u1'", "False", "100000000, 8", "ab"), want: "cut short"},
	{name: "overflow", text: npy("'|u1'", "False", "4294967296, 4294967296", ""), want: "too large"},
	{name: "joined", text: npy("'|u1'", "False", "1, 1", "ab"), want: "more data"},
	{name: "FAISS joined", text: flat + flat, want: "more data"},
	{name: "other width", text: flat, opts: Options{Bits: 64}, want: "-bits is 64"},
	{name: "float index", text: strings.Replace(flat, "IBxF", "IxF2", 1), want: `type "IxF2" is not read`},
	{name: "lists on disk", text: strings.Replace(fullLists, "ilar", "ilod", 1), want: "not in the file"},
	{name: "maps in maps", text: strings.Repeat(faissHeader("IBMp", 2), 20), want: "nested too deeply"},
	{name: "wrong count", text: little(faissHeader("IBxF", 2), int64(2), "ab"), want: "damaged"},
}

func TestGoodBinaries(t *testing.T) { checkGood(t, goodBinaries) }
func TestBadBinaries(t *testing.T)  { checkBad(t, badBinaries) }

func TestMeasuresAndIDsAreToldFromPackedBits(t *testing.T) {
	bell := func(rng *rand.Rand) byte { return byte(int8(max(-128, min(127, 45*rng.NormFloat64())))) }
	narrow := func(array string) string { return strings.Replace(array, "20, 64", "80, 16", 1) }
	for _, c := range []struct {
		name, array, warning string
	}{
		{"packed", bytesLike("'|i1'", func(rng *rand.Rand) byte { return byte(rng.Uint32()) }), ""},
		{"sparse", bytesLike("'|u1'", func(rng *rand.Rand) byte { return byte(rng.Uint32() & rng.Uint32() & rng.Uint32()) }), ""},
		{"int8 scalars", bytesLike("'|i1'", bell), "scalar-quantised"},
		{"uint8 scalars", bytesLike("'|u1'", func(rng *rand.Rand) byte { return bell(rng) + 128 }), "scalar-quantised"},
		{"narrow uint8 scalars", narrow(bytesLike("'|u1'", func(rng *rand.Rand) byte { return bell(rng) + 128 })), "scalar-quantised"},
		{"narrow packed", narrow(bytesLike("'|u1'", func(rng *rand.Rand) byte { return byte(rng.Uint32()) })), ""},
		{"images dark on the left", narrow(bytesLike("'|u1'", func(rng *rand.Rand) byte { return byte(rng.IntN(64)) })), ""},
		{"counts", bytesLike("'|u1'", func(rng *rand.Rand) byte { return byte(rng.IntN(4)) }), "counts"},
		{"wide counts", npy("'<i4'", "False", "1, 64", little(make([]int32, 63), int32(3))), "counts"},
		{"sparse words", npy("'<i4'", "False", "1, 64", little(make([]int32, 63), int32(1<<20))), ""},
		{"ids and codes", npy("'<i8'", "True", "8, 2", little([]int64{1, 2, 3, 5, 6, 7, 8, 9}, []int64{-9, -1, 5, -7, 3, 2, -4, 1})), "column 1 of the array rises"},
	} {
		f, err := Read("in", strings.NewReader(c.array), Options{})
		if err != nil {
			t.Fatal(err)
		}
		checkWarnings(t, c.name, f, c.warning)
	}
}

func TestTruncatedBinaries(t *testing.T) {
	for _, whole := range []string{goodBinaries[0].text, idMap, hnsw, hashed, fullLists} {
		for n := 8; n < len(whole); n++ {
			if _, err := read(whole[:n], Options{}); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%q cut to %d bytes: got %v", whole[:4], n, err)
			}
		}
	}
}
