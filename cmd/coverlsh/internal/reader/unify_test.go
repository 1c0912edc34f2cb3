package reader

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// randomBits returns rows of zeros and ones. The columns in blank are all zero.
func randomBits(seed uint64, rows, width int, blank ...int) [][]byte {
	rng, all := rand.New(rand.NewPCG(seed, 1)), make([][]byte, rows)
	for i := range all {
		for column := range width {
			if all[i] = append(all[i], 0); !slices.Contains(blank, column) {
				all[i][column] = byte(rng.UintN(2))
			}
		}
	}
	return all
}

// packRows packs bits behind so many zeros, from the top of each byte or the bottom.
func packRows(rows [][]byte, lead int, fromTop bool) (packed [][]byte) {
	for _, row := range rows {
		b := make([]byte, (len(row)+7)/8)
		for i, bit := range row {
			shift := (lead + i) % 8
			if fromTop {
				shift = 7 - shift
			}
			b[(lead+i)/8] |= bit << shift
		}
		packed = append(packed, b)
	}
	return packed
}

func asArray(descr string, rows [][]byte) string {
	return npy(descr, "False", fmt.Sprint(len(rows), ",", len(rows[0])), string(slices.Concat(rows...)))
}

func asHex(rows [][]byte) (text string) {
	for _, row := range rows {
		text += fmt.Sprintf("%x\n", row)
	}
	return text
}

func unified(t *testing.T, opts Options, base, query string) (a, b *File) {
	t.Helper()
	a, err1 := Read("base", strings.NewReader(base), opts)
	b, err2 := Read("query", strings.NewReader(query), opts)
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	if _, err := Unify(a, b); err != nil {
		t.Fatal(err)
	}
	return a, b
}

func TestBytesLineUpWithBits(t *testing.T) {
	for _, width := range []int{166, 167} {
		// With blank ends, the padding could be at either.
		for _, rows := range [][][]byte{randomBits(1, 20, width), randomBits(2, 20, width, 0, 1, width-2, width-1)} {
			fps := asHex(packRows(rows, 0, false))
			for name, query := range map[string]string{
				"packbits":          asArray("'|u1'", packRows(rows, 0, true)),
				"packbits, little":  asArray("'|u1'", packRows(rows, 0, false)),
				"packed as numbers": asArray("'|u1'", packRows(rows, 168-width, true)),
				"hex of packbits":   asHex(packRows(rows, 0, true)),
				"hex of numbers":    asHex(packRows(rows, 168-width, true)),
				"FPS":               fmt.Sprintf("#num_bits=%d\n%s", width, fps),
			} {
				for _, opts := range []Options{{}, {Bits: width}} {
					a, b := unified(t, opts, asArray("'|b1'", rows), query)
					if checkWarnings(t, name, b, ""); !slices.Equal(a.Codes, b.Codes) {
						t.Errorf("%d bits as %s, with -bits %d: the codes differ", width, name, opts.Bits)
					}
				}
			}
		}
	}
}

func TestUnclearPaddingIsWarnedOf(t *testing.T) {
	queries := randomBits(3, 20, 167, 0)
	_, b := unified(t, Options{}, asArray("'|b1'", randomBits(4, 20, 167)), asArray("'|u1'", packRows(queries, 0, true)))
	checkWarnings(t, "other rows", b, "as numpy.packbits packs them")
	if _, want := unified(t, Options{}, "", asArray("'|b1'", queries)); !slices.Equal(b.Codes, want.Codes) {
		t.Error("the padding is not taken from the end")
	}
}

func TestFPSMeetsItsOwnHex(t *testing.T) {
	for _, rows := range [][][]byte{randomBits(5, 20, 166), randomBits(6, 1, 166, 6, 7)} {
		hex := asHex(packRows(rows, 0, false))
		for _, opts := range []Options{{}, {Bits: 166}, {Bits: 168}} {
			a, b := unified(t, opts, "#FPS1\n#num_bits=166\n"+hex, hex)
			if checkWarnings(t, "hex", b, ""); !slices.Equal(a.Codes, b.Codes) {
				t.Errorf("with -bits %d: the codes differ", opts.Bits)
			}
		}
	}
}

func TestBytesInAnotherOrderAreWarnedOf(t *testing.T) {
	rows := randomBits(9, 20, 166)
	packbits := packRows(rows, 0, true)
	for _, c := range []struct{ base, query, warning string }{
		{"#num_bits=166\n" + asHex(packRows(rows, 0, false)), asHex(packbits), "bits of each byte reversed"},
		{asArray("'|u1'", packbits), asHex(packRows(rows, 2, true)), "padding at the other end"},
		{asHex(packRows(rows, 2, true)), asArray("'|u1'", packbits), "padding at the other end"},
		{asHex(packRows(randomBits(10, 20, 166), 0, true)), asArray("'|u1'", packbits), ""},
	} {
		_, b := unified(t, Options{}, c.base, c.query)
		checkWarnings(t, "queries", b, c.warning)
	}
}

func TestMixedUpSpellingsAreWarnedOf(t *testing.T) {
	rows := packRows(randomBits(7, 20, 128), 0, true)
	var reversed string
	for _, row := range rows {
		reversed += fmt.Sprintf("{\"hash\":[%d,%d]}\n", binary.BigEndian.Uint64(row[8:]), binary.BigEndian.Uint64(row))
	}
	for warning, query := range map[string]string{
		"":               asArray("'|u1'", packRows(randomBits(8, 20, 128), 0, true)),
		"opposite order": reversed,
		"uint64 view":    npy("'<u8'", "False", "20, 2", string(slices.Concat(rows...))),
		"int8 view":      asArray("'|i1'", rows),
	} {
		_, b := unified(t, Options{}, asHex(rows), query)
		checkWarnings(t, "queries", b, warning)
	}
}

func asIntegers(rows [][]byte) (text string) {
	for _, row := range rows {
		text += new(big.Int).SetBytes(row).String() + "\n"
	}
	return text
}

func TestIntegersAgainstFPS(t *testing.T) {
	rows := randomBits(11, 20, 166)
	own, numbers := packRows(rows, 0, false), asIntegers(packRows(rows, 2, true))
	fps := "#num_bits=166\n" + asHex(own)
	fromLowest := packRows(rows, 0, false)
	for _, row := range fromLowest {
		slices.Reverse(row)
	}
	for warning, integers := range map[string]string{
		"":                            asIntegers(own),
		"bits of each byte reversed":  numbers,
		"bytes in the opposite order": asIntegers(fromLowest),
		"have padding":                asIntegers(packRows(randomBits(12, 20, 166), 2, true)),
	} {
		_, b := unified(t, Options{}, fps, integers)
		checkWarnings(t, "integers", b, warning)
	}
	_, b := unified(t, Options{}, numbers, fps)
	checkWarnings(t, "FPS", b, "bits of each byte reversed")
}

func TestOrderIsCheckedInFilesSpelledAlike(t *testing.T) {
	rows := randomBits(13, 20, 64)
	for warning, query := range map[string][][]byte{
		"":                           packRows(randomBits(14, 20, 64), 0, false),
		"bits of each byte reversed": packRows(rows, 0, false),
	} {
		_, b := unified(t, Options{}, asHex(packRows(rows, 0, true)), asHex(query))
		checkWarnings(t, "queries", b, warning)
	}
}
