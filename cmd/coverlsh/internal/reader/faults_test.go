package reader

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

func TestOtherEncodingsAreRefusedUntilNamed(t *testing.T) {
	for _, c := range []struct {
		name     string
		encoding encoding.Encoding
		texts    []string
	}{
		{"gbk", simplifiedchinese.GBK, []string{"他有八本书", "图书馆在晚上10点关门。", "猫"}},
		{"CP936", simplifiedchinese.GBK, []string{"风景 2024"}},
		{"big5", traditionalchinese.Big5, []string{"圖書館延長開放時間", "他有八本書"}},
		{"sjis", japanese.ShiftJIS, []string{"図書館は夜十時まで開いています", "ソフトウェアの表"}},
		{"euc-jp", japanese.EUCJP, []string{"図書館は夜十時まで"}},
		{"EUC-KR", korean.EUCKR, []string{"도서관은 밤 열 시까지 엽니다", "책 두 권"}},
		{"windows-1251", charmap.Windows1251, []string{"Библиотека открыта до десяти", "я и ты"}},
		{"koi8r", charmap.KOI8R, []string{"библиотека"}},
		{"iso-8859-7", charmap.ISO8859_7, []string{"η βιβλιοθήκη"}},
	} {
		var named Encoding
		must(0, named.Set(c.name))
		var documents []document
		texts, codes := "text\n", "path,hash\n"
		for i, text := range c.texts {
			documents = append(documents, document{fmt.Sprint(i), text})
			texts += text + "\n"
			codes += text + ".jpg,<A>\n"
		}
		encoder := c.encoding.NewEncoder()
		expect(t, must(readTexts(t, strings.NewReader(must(encoder.String(texts))), Options{Encoding: named})), documents)
		if f := must(read(must(encoder.String(codes)), Options{Encoding: named})); string(f.IDs.Append(nil, 0)) != c.texts[0]+".jpg" || f.Warnings != nil {
			t.Errorf("%s: got %s, with %q", c.name, summary(f), f.Warnings)
		}

		_, textErr := readTexts(t, strings.NewReader(must(encoder.String(texts))), Options{SkipBad: true})
		_, codeErr := read(must(encoder.String(codes)), Options{})
		_, folderErr := readFolder(t, writeFiles(t, map[string]string{"a.txt": must(encoder.String(texts))}), Options{})
		for _, err := range []error{textErr, codeErr, folderErr} {
			if err == nil || !strings.Contains(err.Error(), "-encoding") {
				t.Errorf("%s: got %v", c.name, err)
			}
		}
	}
	if err := new(Encoding).Set("iso-2022-jp"); err == nil {
		t.Error("an encoding that has states is accepted")
	}
}

func TestWesternTextIsNotRefused(t *testing.T) {
	for _, text := range []string{"informação", "« été »", "päivää", "Þú ert góður maður", "“Größe” – 5 €", "¿Él?", "à", "créée… “à”", "25 °C ± 2"} {
		data := must(charmap.Windows1252.NewEncoder().String("text\n" + text + " 1\n"))
		texts, err := readTexts(t, strings.NewReader(data), Options{})
		if err != nil || texts.all[0] != text+" 1" {
			t.Errorf("%s: got %v", text, err)
		}
	}
	// Nor is UTF-8 that has a damaged row or character.
	if _, err := readTexts(t, strings.NewReader("text\n他有八本\xe4\xb9\n他有\n\xb0\xcb\xb1\xbe\n"), Options{}); err != nil {
		t.Error(err)
	}
}

func TestAWrongEncodingIsWarnedOf(t *testing.T) {
	for name, want := range map[string]string{"euc-kr": "looks like UTF-8", "utf-8": "from line 3 on"} {
		var named Encoding
		must(0, named.Set(name))
		data := map[string]string{"euc-kr": "text\n图书馆在晚上关门\n", "utf-8": "text\na\ncaf\xe9\n"}[name]
		if texts := must(readTexts(t, strings.NewReader(data), Options{Encoding: named})); !strings.Contains(fmt.Sprint(texts.Warnings), want) {
			t.Errorf("%s: the warnings are %q", name, texts.Warnings)
		}
	}
}

func TestPubChemLosesItsLength(t *testing.T) {
	keys := "c07a" + strings.Repeat("00", 108) + "80"
	framed := must(hex.DecodeString("00000371" + keys))
	bare := must(read(keys, Options{}))
	list := strings.ReplaceAll(fmt.Sprintf("%d", framed), " ", ",")
	for _, text := range []string{"00000371" + keys, "371" + keys, "cid,fingerprint\n0," + base64.StdEncoding.EncodeToString(framed), `{"fp":` + list + "}"} {
		for _, bits := range []int{0, 881, 888} {
			if f, err := read(text, Options{Bits: bits}); (err != nil || !slices.Equal(f.Codes, bare.Codes)) && (bits == 0 || text[0] != '3') {
				t.Errorf("%.30s with -bits %d: got %v", text, bits, err)
			}
		}
	}

	whole := must(read("00000371"+keys, Options{Bits: 920}))
	query := must(read("00000371"+keys, Options{}))
	if width, err := Unify(whole, query); err != nil || width.Bits != 920 || !slices.Equal(query.Codes, whole.Codes) {
		t.Errorf("beside 920 bits: got %s, %v", summary(query), err)
	}
	checkWarnings(t, "beside 920 bits", query, "PubChem")
	if other := must(read("00000371"+keys+"\n00000372"+keys, Options{})); other.Bits != 920 {
		t.Errorf("other codes have %d bits", other.Bits)
	}
}

func TestBitStringsBesideFPSStartAtBitZero(t *testing.T) {
	for _, c := range []struct{ fps, bits string }{{"#num_bits=16\n0300", "1100000000000000"}, {"#num_bits=12\n0308", "110000000001"}, {"0180", "1000000000000001"}} {
		base, query := must(read("#FPS1\n"+c.fps+"\tm\n", Options{})), must(read(c.bits, Options{}))
		if _, err := Unify(base, query); err != nil || !slices.Equal(base.Codes, query.Codes) {
			t.Errorf("%s: got %s and %s, %v", c.bits, summary(base), summary(query), err)
		}
		checkWarnings(t, c.bits, base, "")
	}
}

func TestBitStringsBesideAnIndexOfFPS(t *testing.T) {
	index, query := &File{Width: Width{Bits: 16, Declared: 16}}, must(read("1100000000000001", Options{}))
	if _, err := Unify(index, query); err != nil || query.Codes[0] != 0x0380 {
		t.Errorf("got %s, %v", summary(query), err)
	}
}

func TestKindsOfFingerprintAreWarnedOf(t *testing.T) {
	fps := func(kind string) string { return "#FPS1\n#num_bits=16\n" + kind + "0f31\tm\n" }
	for other, want := range map[string]string{"#type=Morgan  radius=2\n": "", "": "", "#type=Morgan radius=3\n": `#type is "Morgan radius=3"`} {
		base, query := must(read(fps("#type=Morgan radius=2\n"), Options{})), must(read(fps(other), Options{}))
		must(Unify(base, query))
		checkWarnings(t, other, query, want)
	}
	checkWarnings(t, "joined", must(read(fps("#type=A\n")+fps("#type=B\n"), Options{})), "#type changes")
}

func TestCodesBesideVectorsAreWarnedOf(t *testing.T) {
	const md5 = "f709e387f8e3db56cc5b615ff4ae735d"
	for text, want := range map[string]string{
		`{"id":"a","content_hash":"` + md5 + `","embedding":[<U>]}`: `taken from column 2 ("content_hash"), but there are vectors in column 3 ("embedding"); to compare those, use -cosine`,
		"hash,e\n" + md5 + ",\"[<U>]\"\n":                           "-cosine",
		"hash,<0>\n" + md5 + ",<U>\n":                               "vectors in columns 2-17",
		`{"hash":"` + md5 + `","box":[0.1,0.2,0.3,0.4]}`:            "",
	} {
		checkWarnings(t, text, must(read(expandVectors(text), Options{})), want)
	}
	if _, err := read(expandVectors(",text,embedding\n0,a b,\"[<U>]\"\n"), Options{}); err == nil || !strings.Contains(err.Error(), "-cosine") {
		t.Errorf("vectors alone gave %v", err)
	}
}

func TestAdviceQuotesTheCommand(t *testing.T) {
	if _, err := read("\xfd7zXZ", Options{Command: "coverlsh dedupe -r 8 -"}); err == nil || !strings.HasSuffix(err.Error(), "xz -dc FILE | coverlsh dedupe -r 8 -") {
		t.Errorf("got %v", err)
	}
}

func TestAPathLeadsIntoAnArrayOfCodes(t *testing.T) {
	f := must(read(`{"path":"a.jpg","h":["<C>","<A>"]}`+"\n"+`{"path":"b.jpg","h":["<C>","<B>"]}`, Options{Column: "h.1"}))
	if summary(f) != expand(labelled) {
		t.Errorf("got %s", summary(f))
	}
}

func TestDeepJSONIsRefused(t *testing.T) {
	text := `{"a":` + strings.Repeat("[", 100_000) + strings.Repeat("]", 100_000) + "}"
	for kind, read := range kinds {
		if o := read(text, Options{}); o.err == nil || !strings.Contains(o.err.Error(), "nested over the limit") {
			t.Errorf("%s: got %v", kind, o)
		}
	}
}

// More blank lines than the largest sample holds can be read only if they are not kept.
func TestLeadingBlankLinesAreNotKept(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 130 MB")
	}
	const lines = 130 << 20
	_, err := Read("in", io.MultiReader(io.LimitReader(endless('\n'), lines), strings.NewReader(expand("<A>\n<B>\nzz\n"))), Options{})
	if want := fmt.Sprintf("in:%d: ", lines+3); err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}
