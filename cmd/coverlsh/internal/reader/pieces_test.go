package reader

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/japanese"
)

// An outcome is what reading gives, in one form for all kinds of item.
type outcome struct {
	*Report
	items []string // by position, without their ids
	err   error
}

func (o outcome) String() string {
	if o.err != nil {
		return o.err.Error()
	}
	var ids []string
	for i := range o.items {
		ids = append(ids, string(o.IDs.Append(nil, i)))
	}
	return fmt.Sprintf("%q %q %q %v %v", o.items, ids, o.Warnings, o.Problems, o.Shards[0].LeftOut)
}

// kinds read a text for each kind of item.
var kinds = map[string]func(data string, opts Options) outcome{
	"codes": func(data string, opts Options) outcome {
		f, err := NewInput("in", strings.NewReader(data)).Codes(context.Background(), opts)
		if err != nil {
			return outcome{err: err}
		}
		o := outcome{Report: &f.Report}
		for i := range f.Len() {
			words := len(f.Codes) / f.Len()
			o.items = append(o.items, fmt.Sprint(f.Codes[i*words:][:words]))
		}
		return o
	},
	"texts": func(data string, opts Options) outcome {
		texts, err := holdTexts(context.Background(), NewInput("in", strings.NewReader(data)), opts)
		if err != nil {
			return outcome{err: err}
		}
		return outcome{Report: &texts.Report, items: texts.all}
	},
	"vectors": func(data string, opts Options) outcome {
		v, err := NewInput("in", strings.NewReader(data)).Vectors(context.Background(), opts)
		if err != nil {
			return outcome{err: err}
		}
		o := outcome{Report: &v.Report}
		for i := range v.Len() {
			o.items = append(o.items, fmt.Sprint(v.Values[i*v.Dim:][:v.Dim]))
		}
		return o
	},
}

// inPieces reads with batches of so many bytes.
func inPieces(size int, read func() outcome) outcome {
	defer func(usual int) { batchBytes = usual }(batchBytes)
	batchBytes = size
	return read()
}

func addTextSeeds(f *testing.F) {
	const step = 8 // each seed is read a few dozen times
	for i, s := range slices.Concat(goodTexts, badTexts) {
		if len(s.text) < 1000 && i%step == 0 {
			f.Add(expand(s.text))
		}
	}
	for i, s := range slices.Concat(goodVectors, badVectors) {
		if i%step == 0 {
			f.Add(expandVectors(s.text))
		}
	}
	for _, seed := range []string{
		`{"id":1,"text":"a\n\ud83d\udc4d"}` + "\n{\"text\":null}\n{\n \"id\": 3,\n \"text\": \"c\"\n}\n// end", `[{"text":"a","m":{"b":[1]}}, {"text":"b\""}]`,
		"id,text\n1,\"a\n\"\"b\n\nc\"\n#2,\"d\ne\"\n3,f", "text\tid\r\"a\" b\t1\r\"c\t2\r", "text\n\"a\nb\n", "id\ttext\n1\t5\" disk\n2\t\"a\n3\tb\"\n",
		expand("p:<A>\np:<B>\nd:<C>\n"), expand("{\"hash\":\"<A>\"}\n{\"hash\":\n{\"hash\":\"<B>\",\"id\":2}\n"),
	} {
		f.Add(seed)
	}
}

// FuzzPieces checks, for each kind, that a result is sound, and that it makes no difference where
// the text is cut for the workers.
func FuzzPieces(f *testing.F) {
	addTextSeeds(f)
	f.Fuzz(func(t *testing.T, data string) {
		for kind, read := range kinds {
			strict, lenient := read(data, Options{}), read(data, Options{SkipBad: true})
			if strict.err != nil && (!errors.As(strict.err, new(*Error)) || strings.ContainsAny(strict.err.Error(), "\n\x1b")) {
				t.Fatalf("%s: the error is not one located line: %q", kind, strict.err)
			}
			if strict.err == nil && !slices.Equal(strict.items, lenient.items) || strict.err != nil && lenient.err == nil && lenient.Skipped == 0 {
				t.Fatalf("%s: got %v, but %v under SkipBad", kind, strict, lenient)
			}
			if lenient.err == nil {
				ids := lenient.IDs.Labels() + len(lenient.IDs.Numbers)
				if shard := lenient.Shards[0]; shard.Len() != len(lenient.items) || ids != shard.Len() && (ids != 0 || len(shard.LeftOut) > 0) {
					t.Fatalf("%s: %d ids for %d items of %d rows", kind, ids, len(lenient.items), shard.Rows)
				}
			}
			for _, size := range []int{1, 40} {
				cut := inPieces(size, func() outcome { return read(data, Options{SkipBad: true}) })
				// The message of bad JSON may quote what follows it.
				if cut.String() != lenient.String() && (!strings.Contains(cut.String(), "invalid JSON") || !slices.Equal(cut.items, lenient.items)) {
					t.Fatalf("%s in pieces of %d:\ngot  %v\nwant %v", kind, size, cut, lenient)
				}
			}
		}
	})
}

// copied returns a text without the items at some positions.
func copied(o outcome, data string, drop func(position int) bool) (string, error) {
	var out bytes.Buffer
	err := o.Shards[0].Copy(&out, strings.NewReader(data), drop)
	return out.String(), err
}

// FuzzCopy checks that the places of the records are the same however the text is cut, that a copy
// with nothing dropped is the text, and that JSON stays valid.
func FuzzCopy(f *testing.F) {
	addTextSeeds(f)
	f.Fuzz(func(t *testing.T, data string) {
		for kind, read := range kinds {
			opts := Options{SkipBad: true, Places: true}
			o := read(data, opts)
			if o.err != nil || !o.Shards[0].IsText || o.Shards[0].CanCopy() != nil || strings.Contains(o.Format, "gzip") || strings.Contains(o.Format, "zstd") {
				continue
			}
			if all, err := copied(o, data, func(int) bool { return false }); all != data || err != nil {
				t.Fatalf("%s: a whole copy is %q, %v", kind, all, err)
			}
			cut := inPieces(1, func() outcome { return read(data, opts) })
			for mask := 1; mask < 8 && len(o.items) > 0; mask++ {
				drop := func(position int) bool { return mask>>(position%3)&1 != 0 }
				some, err := copied(o, data, drop)
				if err != nil || len(some) > len(data) || drop(0) && len(some) == len(data) || json.Valid([]byte(data)) && !json.Valid([]byte(some)) && strings.Contains(o.Format, "JSON") && !strings.Contains(o.Format, "Lines") {
					t.Fatalf("%s without %03b: %q, %v", kind, mask, some, err)
				}
				if again, _ := copied(cut, data, drop); again != some {
					t.Fatalf("%s without %03b: %q in pieces, but %q", kind, mask, again, some)
				}
			}
		}
	})
}

func TestCopy(t *testing.T) {
	var shiftJIS Encoding
	must(0, shiftJIS.Set("Shift_JIS"))
	saves := map[string]struct {
		save     func(string) string
		encoding Encoding
	}{
		"UTF-8":     {save: func(s string) string { return s }},
		"BOM":       {save: func(s string) string { return "\ufeff" + s }},
		"CRLF":      {save: strings.NewReplacer("\n", "\r\n").Replace},
		"CR":        {save: strings.NewReplacer("\n", "\r").Replace},
		"UTF-16":    {save: func(s string) string { return wide("\ufeff"+s, 2, binary.BigEndian) }},
		"UTF-32":    {save: func(s string) string { return wide("\ufeff"+s, 4, binary.LittleEndian) }},
		"Shift-JIS": {func(s string) string { return must(japanese.ShiftJIS.NewEncoder().String(s)) }, shiftJIS},
	}
	// What stands between « and » goes when the first and the third item are dropped.
	for _, c := range []struct{ kind, marked string }{
		{"codes", "«<A>\n»<B>\n«<C>»"},
		{"codes", "«<A>\n»<B>\n«<C>\n»# end\n"},
		{"codes", "\n\n# made today\npath,hash\n«表.jpg,<A>\n»\nnone.jpg,\nbad.jpg,zz\nソ.jpg,<B>\n«\"c\nd\",<C>\n»(3 rows)\n"},
		{"codes", "#FPS1\n#num_bits=12\n«ff0f\ta\n»0100\tb\n«0200\tc\n»"},
		{"codes", "{\"v\":1,\"items\":[\n  «{\"hash\":\"<A>\"},\n  »{\"hash\":\"<B>\"}«,\n  {\"hash\":\"<C>\"}»\n],\"next\":null}\n"},
		{"codes", `{«"a.jpg": "<A>", »"b.jpg": "<B>"«, "c.jpg": "<C>"», "d.jpg": "<A>"}`},
		{"texts", "«{\"text\":\"表\"}\n»{\"text\":\"!\"}\n{\"text\": bad\n{\n \"text\": \"b\"\n}\n«{\"text\":\"c\"}»"},
		{"texts", "id,text\n«1,\"a\n表\"\n»2,ソ\n«3,c\n»"},
		{"vectors", "[«[0.5,1.5],»[0,0],[2.5,3.5]«,[4.5,5.5]»]"},
	} {
		text, want := "", ""
		for i, part := range strings.FieldsFunc(" "+expand(c.marked)+" ", func(r rune) bool { return r == '«' || r == '»' }) {
			text += part
			if i%2 == 0 {
				want += part
			}
		}
		text, want = text[1:len(text)-1], want[1:len(want)-1]
		for name, s := range saves {
			o := kinds[c.kind](s.save(text), Options{SkipBad: true, Places: true, Encoding: s.encoding})
			if o.err != nil {
				t.Errorf("%q in %s: %v", text, name, o.err)
				continue
			}
			if got, err := copied(o, s.save(text), func(position int) bool { return position%2 == 0 }); got != s.save(want) || err != nil {
				t.Errorf("%q in %s: got %q, %v", text, name, got, err)
			}
			if _, err := copied(o, s.save(text[:len(text)/3]), func(int) bool { return false }); !errors.Is(err, errChanged) {
				t.Errorf("%q in %s: a part of it gave %v", text, name, err)
			}
		}
	}
	for _, text := range []string{`{"ids":[7,9],"hashes":["<A>","<B>"]}`, `{"<A>":["a.jpg","b.jpg"],"<B>":["c.jpg"]}`} {
		if err := must(read(text, Options{Places: true})).Shards[0].CanCopy(); err == nil {
			t.Errorf("%s is taken for records", text)
		}
	}
}
