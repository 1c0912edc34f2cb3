package reader

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/text"
	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
	"github.com/coverlsh/coverlsh/internal/codeconv"
)

// fuzz reads prefix and then any bytes, seeded with the samples that begin so.
func fuzz(f *testing.F, prefix string, extra ...string) {
	for _, s := range slices.Concat(goodTexts, badTexts, goodBinaries, badBinaries) {
		extra = append(extra, expand(s.text))
	}
	for _, text := range extra {
		if rest, ok := strings.CutPrefix(text, prefix); ok && len(rest) < 1000 {
			f.Add([]byte(rest), uint8(0), uint8(0))
		}
	}
	f.Fuzz(func(t *testing.T, rest []byte, notation, bits uint8) {
		data := append([]byte(prefix), rest...)
		opts := Options{Notation: Notation(notation % 5), Bits: int(bits)}
		strict := readSoundly(t, data, opts)
		if strict != nil {
			checkOwnWidth(t, data, opts, strict)
		}
		opts.SkipBad = true
		lenient := readSoundly(t, data, opts)
		if strict != nil && (lenient == nil || summary(strict) != summary(lenient)) {
			t.Error("SkipBad changes a file that has no bad row")
		}
		if strict == nil && lenient != nil && lenient.Skipped == 0 {
			t.Error("SkipBad hides an error without counting it")
		}
	})
}

// readSoundly checks what holds for any input. It returns nil for a refusal.
func readSoundly(t *testing.T, data []byte, opts Options) *File {
	f, err := Read("in", bytes.NewReader(data), opts)
	if err != nil {
		if located := new(Error); !errors.As(err, &located) || strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Fatalf("the error is not one located line: %q", err)
		}
		return nil
	}
	n, words := f.Len(), codeconv.Words(f.Bits)
	if f.Bits > codeconv.MaxBits || len(f.Codes) != n*words {
		t.Fatalf("%d words of %d-bit codes", len(f.Codes), f.Bits)
	}
	if ids := f.IDs.Labels() + len(f.IDs.Numbers); ids != 0 && ids != n {
		t.Fatalf("%d ids for %d codes", ids, n)
	}
	// An id keeps half of a surrogate pair, which takes an escape, its own three bytes, or wide or compressed text.
	mayHaveHalves := slices.ContainsFunc([]string{`\u`, "\xed", "\x00", "\xfe", "\x1f\x8b"}, func(sign string) bool {
		return bytes.Contains(data, []byte(sign))
	})
	for i := range n {
		isSoundID := mayHaveHalves || utf8.Valid(f.IDs.Append(nil, i))
		if codeconv.Len(f.Codes[i*words:][:words]) > f.Bits || !isSoundID {
			t.Fatalf("code %d has a padding bit set or its id is not UTF-8: %q", i, summary(f))
		}
	}
	return f
}

func FuzzText(f *testing.F)       { fuzz(f, "") }
func FuzzJSONObject(f *testing.F) { fuzz(f, `{"`) }
func FuzzJSONArray(f *testing.F)  { fuzz(f, "[") }
func FuzzFPS(f *testing.F)        { fuzz(f, "#FPS1\n") }
func FuzzNPY(f *testing.F)        { fuzz(f, "\x93NUMPY") }
func FuzzFAISS(f *testing.F)      { fuzz(f, "IB") }
func FuzzGzip(f *testing.F)       { fuzz(f, "\x1f\x8b", gzipped("ab\ncd\n")) }
func FuzzUTF16(f *testing.F) {
	fuzz(f, "\xff\xfe", wide(expand("\ufeff😀,<A>\n"), 2, binary.LittleEndian))
}

func FuzzHexLines(f *testing.F) {
	f.Add(expand("<A>\n<B>\r\n<C>"))
	f.Add("0b110011\n0b101010\n12345678\n")
	f.Fuzz(func(t *testing.T, text string) {
		if len(text) < 8 || !value.IsHex([]byte(text[:8])) || strings.Contains(text, "\x00") {
			t.Skip("the short cut does not apply")
		}
		sameAsGeneral(t, text)
	})
}

// FuzzLabels checks that any label comes back from CSV and JSON as it went in.
func FuzzLabels(f *testing.F) {
	for _, label := range []string{"a.jpg", "a,b;c", "\"", "x\ny", "#1", "[1]", "\x1b[2J"} {
		f.Add(label)
	}
	f.Fuzz(func(t *testing.T, label string) {
		if label == "" || !utf8.ValidString(label) || strings.ContainsAny(label, "\x00\r") || len(text.Trim([]byte(label))) == 0 {
			t.Skip("text files do not keep this label")
		}
		quoted, err := json.Marshal(label)
		if err != nil {
			t.Fatal(err)
		}
		a, b := expand("<A>"), expand("<B>")
		for _, text := range []string{
			fmt.Sprintf("id,hash\nx,%s\n\"%s\",%s\n", a, strings.ReplaceAll(label, `"`, `""`), b),
			fmt.Sprintf(`[{"id":"x","hash":"%s"},{"id":%s,"hash":"%s"}]`, a, quoted, b),
		} {
			got, err := Read("in", strings.NewReader(text), Options{})
			if err != nil || summary(got) != fmt.Sprintf("64|x=%s|%s=%s", a, label, b) {
				t.Errorf("%q: got %+v, %v", text, got, err)
			}
		}
	})
}

// FuzzBase64 checks the reader of base64 against the standard library's writers.
func FuzzBase64(f *testing.F) {
	f.Add([]byte{0xfb, 0xff, 0x3e})
	f.Add(make([]byte, 8))
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, e := range []*base64.Encoding{base64.StdEncoding, base64.URLEncoding, base64.RawStdEncoding, base64.RawURLEncoding} {
			var list value.List
			ok := list.ParseBase64(e.AppendEncode(nil, raw))
			if ok != (len(raw) > 0) || !slices.EqualFunc(list.Elements, raw, func(got int64, want byte) bool { return got == int64(want) }) {
				t.Errorf("%x: got %x, %v", raw, list.Elements, ok)
			}
		}
	})
}

func FuzzDecimal(f *testing.F) {
	f.Add(bytes.Repeat([]byte{0xff}, 16))
	f.Add(append([]byte{1}, make([]byte, 24)...))
	f.Fuzz(func(t *testing.T, raw []byte) {
		want, code := new(big.Int).SetBytes(raw), make([]uint64, 3)
		fits := value.ParseDecimal(code, want.Append(nil, 10))
		if got := new(big.Int).SetBytes(codeconv.AppendBytes(nil, code, 24)); fits != (want.BitLen() <= 192) || fits && got.Cmp(want) != 0 {
			t.Errorf("%v: got %v, fits %v", want, got, fits)
		}
	})
}
