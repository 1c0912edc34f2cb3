package reader

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/coverlsh/coverlsh/cmd/coverlsh/internal/reader/value"
)

// In samples, <A>, <B> and <C> stand for three codes in hex, and <a>, <b> and
// <c> for the same in decimal; <A64> is in base64, and <A8> in bytes. <m> and <n>
// are the ids of messages. <x> and <y> are 16 columns of bits, and <b0> and <0>
// are names for them.
var expand = strings.NewReplacer(
	"<A>", "00376ac88939b1b6", "<B>", "e13b6ac4951be972", "<C>", "953b6acc0d15f352",
	"<A64>", "ADdqyIk5sbY=", "<B64>", "4TtqxJUb6XI=", "<A8>", "0, 55, 106, 200, 137, 57, 177, 182", "<B8>", "225, 59, 106, 196, 149, 27, 233, 114",
	"<m>", "1180905109316167288", "<n>", "1180535661929853378",
	"<x>", "1,1,1,1,0,0,0,0,1,0,1,0,0,0,1,1", "<y>", "0,0,0,1,0,0,1,0,1,1,0,1,1,1,0,0",
	"<b0>", "b0,b1,b2,b3,b4,b5,b6,b7,b8,b9,b10,b11,b12,b13,b14,b15", "<0>", "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
	"<a>", "15598533247349174", "<b>", "16229683074707482994", "<c>", "10753305959902606162",
).Replace

// summary lists the width and then each id and code, the latter by way of math/big.
func summary(f *File) string {
	s := fmt.Sprint(f.Nominal())
	for i := range f.Len() {
		words := len(f.Codes) / f.Len()
		n := new(big.Int)
		for _, word := range slices.Backward(f.Codes[i*words:][:words]) {
			n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(word))
		}
		s += fmt.Sprintf("|%s=%0*x", f.IDs.Append(nil, i), (f.Bits+3)/4, n)
	}
	return s
}

const (
	numbered  = "64|0=<A>|1=<B>"
	labelled  = "64|a.jpg=<A>|b.jpg=<B>"
	molecules = "16|a=f0a3|b=12dc"
)

type sample struct {
	name, text string
	opts       Options
	want       string // a summary, or part of an error, with "$" if nothing may follow it
	warning    string
	file       string // the name under which it is saved, if it is no stream
}

var goodTexts = slices.Concat(plainTexts, evidenceTexts, keptRowTexts, shapeTexts, labelTexts)

var plainTexts = []sample{
	{name: "empty", want: "0"},
	{name: "only comments", text: "# nothing\n\n", want: "0"},
	{name: "only a header", text: "id,hash\n", want: "0"},
	{name: "hex", text: "<A>\n<B>\n", want: numbered},
	{name: "no last newline", text: "<A>\n<B>", want: numbered},
	{name: "prefixes", text: "0X00376AC88939B1B6\r\n0xe13b6ac4951be972\r\n", want: numbered},
	{name: "goimagehash", text: "p:<A>\np:<B>\n", want: numbered},
	{name: "bytea", text: `\x<A>` + "\n" + `\x<B>`, want: numbered},
	{name: "pdq", text: "hash=<A>,quality=100,a.jpg\nhash=<B>,quality=100,b.jpg\n", want: labelled},
	{name: "unpadded", text: "376ac88939b1b6\n<B>\n0\nff\n", want: numbered + "|2=0000000000000000|3=00000000000000ff"},
	{name: "unpadded with a flag", text: "<A>\nff\n", opts: Options{Bits: 64}, want: "64|0=<A>|1=00000000000000ff"},
	{name: "one unpadded", text: "376ac88939b1b6\n<B>\n", want: numbered, warning: "-bits 64"},
	{name: "wide zero", text: "<B><C>\n376ac88939b1b6<C>\n0\n", want: "128|0=<B><C>|1=<A><C>|2=00000000000000000000000000000000"},
	{name: "short hex", text: "0f\nf0\n", want: "8|0=0f|1=f0"},
	{name: "wide hex", text: "<B><A>0f\n", want: "136|0=<B><A>0f"},
	{name: "a late letter", text: "1234567890123456\n1234567890123457\n123456789012345a\n", want: "64|0=1234567890123456|1=1234567890123457|2=123456789012345a"},
	{name: "hex like a float", text: "1234567890123e56\n<A>\n", want: "64|0=1234567890123e56|1=<A>"},
	{name: "hex like 0b", text: "0b00000000000001\n<B>\n", want: "64|0=0b00000000000001|1=<B>"},
	{name: "small hex", text: "0000000000000000\n0000000000000007\n", want: "64|0=0000000000000000|1=0000000000000007"},
	{name: "0 and 1 as hex", text: "0000000000000011\n", opts: Options{Bits: 64}, want: "64|0=0000000000000011"},
	{name: "digits as hex", text: "1234567890123456\n", opts: Options{Notation: value.Hex}, want: "64|0=1234567890123456"},
	{name: "digits as decimal", text: "1234567890123456\n", opts: Options{Notation: value.Decimal}, want: "64|0=000462d53c8abac0"},
	{name: "bits", text: "0000111\n1010101\n", want: "7|0=07|1=55"},
	{name: "0b", text: "0b111\n0b1010101\n", want: "7|0=07|1=55"},
	{name: "decimal", text: "<a>\n<b>\n", want: numbered},
	{name: "small decimal", text: "0\n1\n255\n", want: "64|0=0000000000000000|1=0000000000000001|2=00000000000000ff"},
	{name: "padded decimal", text: "000<a>\n<b>\n", want: numbered},
	{name: "signed", text: "-1\n-9223372036854775808\n", want: "64|0=ffffffffffffffff|1=8000000000000000"},
	{name: "signed 32", text: "-2147483648\n1\n", opts: Options{Bits: 32}, want: "32|0=80000000|1=00000001"},
	{name: "perhaps signed 32", text: "-2147483648\n", want: "64|0=ffffffff80000000", warning: "-bits 32"},
	{name: "wide decimal", text: "5\n340282366920938463463374607431768211455\n", want: "128|0=00000000000000000000000000000005|1=ffffffffffffffffffffffffffffffff"},

	{name: "clutter", text: "\ufeff# made today\n\n  <A>\u00a0\n// more\n\t\"<B>\" # a note\n\x1a", want: numbered},
	{name: "CR", text: "<A>\r<B>\r", want: numbered},
	{name: "CR among LF", text: "<A> a.jpg\r<B> b.jpg\n\n", want: labelled},
	{name: "pasted columns", text: "a.jpg\r,<A>\r\nb.jpg\r,<B>\r\r\n", want: labelled},
	{name: "digits among prefixes", text: "0xff\n12\n", want: "8|0=ff|1=12", warning: "-notation hex"},
	{name: "nanoseconds", text: "mtime_ns,sig\n<c>,<A>\n<b>,<B>\n", want: numbered},
	{name: "fenced", text: "```csv\nfile,hash\na.jpg,<A>\nb.jpg,<B>\n```\n", want: labelled},
	{name: "fenced JSON", text: "```json\n[\"<A>\", \"<B>\"]\n```", want: numbered},
	{name: "kept as text", text: "=\"<A>\"\n'<B>\n", want: numbered},
	{name: "empty columns", text: "<A>;;\n<B>;;\n;;\n", want: numbered},
	{name: "header", text: "phash\n<A>\n<B>\n", want: numbered},
	{name: "title and header", text: "Photo hashes\n\nhash\n<A>\n<B>\n", want: numbered},
	{name: "unknown header", text: "value\n<A>\n<B>\n", want: numbered, warning: "line 1"},
	{name: "mixed kinds", text: "p:<A>\nd:<B>\n", want: numbered, warning: "line 2 is of another kind"},
	{name: "code in a label", text: "a <C>,<A>\nb <C>,<B>\n", want: "64|a <C>=<A>|b <C>=<B>", warning: "second code"},
	{name: "title alone", text: "My photos\na.jpg,<A>\nb.jpg,<B>\n", want: labelled, warning: "line 1"},
	{name: "csv", text: "name,size,phash\na.jpg,10,<A>\nb.jpg,11,<B>\n", want: labelled},
	{name: "no header", text: "<A>\t100\ta.jpg\n<B>\t90\tb.jpg\n", want: labelled},
	{name: "frames", text: "5,100,<A>,0.000\n6,100,<B>,0.033\n", want: "64|5=<A>|6=<B>"},
	{name: "odd time", text: "5,<A>,0.5\n6,<B>,inf\n7,<C>,1.5\n", want: "64|5=<A>|6=<B>|7=<C>"},
	{name: "total", text: "id,hash\n1,<a>\nTotal,<b>\n", want: "64|1=<A>|Total=<B>", warning: "total"},
	{name: "no id", text: "kind,hash,size\ncat,<A>,1\ncat,<B>,2\n", want: numbered},
	{name: "long id", text: "tweet_id,simhash\n<c>,<a>\n<b>,<b>\n", want: "64|<c>=<A>|<b>=<B>"},
	{name: "time", text: "created_at,sig\n<c>,<A>\n<b>,<B>\n", want: numbered},
	{name: "pandas", text: ",path,hash\n0,a.jpg,<A>\n1,b.jpg,<B>\n", want: labelled},
	{name: "short codes", text: "a.jpg,0f\nb.jpg,f0\n", want: "8|a.jpg=0f|b.jpg=f0"},
	{name: "short codes by name", text: "id,hash\n7,3\n8,255\n", want: "64|7=0000000000000003|8=00000000000000ff"},
	{name: "spreadsheet", text: "sep=;\nPhoto hashes;\n;\nName;Hash\r\n\"a; \"\"x\"\"\";<A>\r\n \"b\r\nc\" ; <B> \r\n;\r\n", want: "64|a; \"x\"=<A>|b\nc=<B>"},
	{name: "title with a comma", text: "Export, March\nfile,hash\na.jpg,<A>\nb.jpg,<B>\n", want: labelled},
	{name: "title with a number", text: "Export,2024\nfile,hash\na.jpg,<A>\nb.jpg,<B>\n", want: labelled},
	{name: "short codes joined", text: "ab\nhash\n", opts: Options{SkipBad: true}, want: "8|0=ab"},
	{name: "joined", text: "file,hash\na.jpg,<A>\n\ufefffile,hash\nb.jpg,<B>\n", want: labelled},
	{name: "comma and space", text: "a.jpg, <A>\nb.jpg, <B>\n", want: labelled},
	{name: "stray quotes", text: "\"a\t<A>\n5\" b\t<B>\n", want: "64|\"a=<A>|5\" b=<B>"},
	{name: "table", text: "| file | hash |\n|---|---|\n| a.jpg | <A> |\n| b.jpg | <B> |\n", want: labelled},
	{name: "sha1sum", text: "<A>  my a, 1.jpg\n<B>  b.jpg\n", want: "64|my a, 1.jpg=<A>|b.jpg=<B>"},
	{name: "label first", text: "img 1.jpg <A>\nimg 2.jpg <B>\n", want: "64|img 1.jpg=<A>|img 2.jpg=<B>"},
	{name: "aligned", text: "hash              size file\n<A>  1    a.jpg\n<B>  22   b.jpg\n", want: labelled},
	{name: "labels like comments", text: "# a comment, and more\n#1.jpg,<A>\n//host/b.jpg,<B>\n", want: "64|#1.jpg=<A>|//host/b.jpg=<B>"},
	{name: "labels like JSON", text: "[1] a,<A>\n{b},<B>\n", want: "64|[1] a=<A>|{b}=<B>"},
	{name: "code page", text: "caf\xe9 \x80 ü,<A>\n", want: "64|café € ü=<A>", warning: "Windows-1252"},
	{name: "by name", text: "file,phash,dhash\na.jpg,<C>,<A>\nb.jpg,<C>,<B>\n", opts: Options{Column: "DHash"}, want: labelled},
	{name: "by number", text: "x,<C>,<A>,a.jpg\ny,<C>,<B>,b.jpg\n", opts: Options{Column: "3", ID: "4"}, want: labelled},
	{name: "row numbers", text: "a.jpg,<A>\nb.jpg,<B>\n", opts: Options{ID: "0"}, want: numbered},
	{name: "flags for another file", text: "<A>\n<B>\n", opts: Options{Column: "phash", ID: "file"}, want: numbered},
	{name: "pandas without names", text: "0,1\na.jpg,<a>\nb.jpg,<b>\n", want: labelled, warning: "heading"},
	{name: "pandas series", text: ",0\na.jpg,<A>\nb.jpg,<B>\n", want: labelled},
	{name: "pandas list", text: "0\n<A>\n<B>\n", want: numbered, warning: "heading"},
	{name: "zero first", text: "0\n<b>\n", want: "64|0=0000000000000000|1=<B>", warning: "pandas"},
	{name: "R", text: "\"file\" \"hash\"\n\"1\" \"a.jpg\" \"<A>\"\n\"2\" \"b.jpg\" \"<B>\"\n", want: labelled},
	{name: "R with the code first", text: "hash\tfile\n1\t<A>\ta.jpg\n2\t<B>\tb.jpg\n", want: labelled},
	{name: "R with two codes", text: "phash\tdhash\na.jpg\t<C>\t<A>\nb.jpg\t<C>\t<B>\n", opts: Options{Column: "dhash"}, want: labelled},
	{name: "last name left out", text: "phash\tdhash\n<C>\t<A>\ta.jpg\n<C>\t<B>\tb.jpg\n", opts: Options{Column: "dhash"}, want: labelled},
	{name: "checksum beside", text: "file,md5,phash\na.jpg,<C><B>,<A>\nb.jpg,<B><C>,<B>\n", want: labelled},
	{name: "checksum alone", text: "file,sha256\na.jpg,<A>\nb.jpg,<B>\n", want: labelled, warning: "checksum"},
	{name: "once floats", text: strings.Repeat("16229683074707482624\n", 4), want: "64|0=e13b6ac4951be800|1=e13b6ac4951be800|2=e13b6ac4951be800|3=e13b6ac4951be800", warning: "53 significant bits"},
	{name: "psql", text: " file  | phash\n-------+------\n a.jpg | <a>\n b.jpg | <b>\n(2 rows)\n\n", want: labelled},
	{name: "mysql", text: "+------+\n| hash |\n+------+\n| <a> |\n| <b> |\n+------+\n2 rows in set (0.00 sec)\n", want: numbered},
	{name: "sqlcmd", text: "hash\n-----\n<a>\n<b>\n\n(2 rows affected)\n", want: numbered},
	{name: "blobs", text: "a.jpg\t\\\\x<A>\nb.jpg\tX'<B>'\n", want: labelled},
	{name: "label with a mark", text: "a.jpg: <A>\nb.jpg -> <B>\n", want: labelled},
	{name: "SQL in a label", text: "name,hash\n\"a\nINSERT INTO t VALUES (1);\",<A>\n", want: "64|a\nINSERT INTO t VALUES (1);=<A>"},

	{name: "jsonl", text: `{"id": 7, "simhash": <a>}` + "\n" + `{"simhash": <b>, "id": 9007199254740993}`, want: "64|7=<A>|9007199254740993=<B>"},
	{name: "one record", text: `{"file": "a.jpg", "hash": "<A>"}`, want: "64|a.jpg=<A>"},
	{name: "one record with any key", text: `{"id": 7, "sig": <a>}`, want: "64|7=<A>"},
	{name: "names like keys", text: `{"hash1": "<A>", "file2": "<B>"}`, want: "64|hash1=<A>|file2=<B>"},
	{name: "16-digit number", text: `{"hash": 1234567890123456}`, want: "64|0=000462d53c8abac0"},
	{name: "array", text: `[{"path":"a.jpg","tags":[1,{}],"m":{"h":"<A>"}}, {"path":"b\u002ejpg","m":{"h":"<B>"}},]`, want: labelled},
	{name: "nested key", text: `[{"m":{"p":"<A>","d":"<C>"}},{"m":{"p":"<B>","d":"<C>"}}]`, opts: Options{Column: "m.p", ID: "0"}, want: numbered},
	{name: "array of codes", text: `["<A>", "<B>"]`, want: numbered},
	{name: "array of numbers", text: "[\n<a>,\n<b>\n]\n", want: numbered},
	{name: "array of pairs", text: `[["a.jpg","<A>"],["b.jpg","<B>"]]`, want: labelled},
	{name: "lines of pairs", text: `["a.jpg","<A>"]` + "\n" + `["b.jpg","<B>"]`, want: labelled},
	{name: "by name", text: `{"a.jpg": "<A>", "b.jpg": "<B>"}`, want: labelled},
	{name: "by long name", text: `{"<C>": "<A>", "<c>": "<B>"}`, want: "64|<C>=<A>|<c>=<B>", warning: "could hold them too"},
	{name: "by any name", text: `{"cat": "<A>", "my hash": "<B>", "dog": "<C>"}`, want: "64|cat=<A>|my hash=<B>|dog=<C>"},
	{name: "records by name", text: `{"a.jpg": {"phash": "<A>", "dhash": "<C>"}, "b.jpg": {"phash": "<B>", "dhash": "<C>"}}`, opts: Options{Column: "phash"}, want: labelled},
	{name: "wrapper", text: `{"count": 2, "items": [{"name":"a.jpg","hash":"<A>"},{"name":"b.jpg","hash":"<B>"}]}`, want: labelled},
	{name: "MongoDB", text: strings.Repeat(`{"_id":{"$oid":"<C>"},"phash":{"$numberLong":"<a>"}}`+"\n", 2), want: "64|<C>=<A>|<C>=<A>"},
	{name: "pandas columns", text: `{"file":{"0":"a.jpg","1":"b.jpg"},"size":{"0":1,"1":2},"hash":{"0":"<A>","1":"<B>"}}`, want: labelled},
	{name: "chosen column", text: `{"p":{"a.jpg":"<C>","b.jpg":"<C>"},"d":{"a.jpg":<a>,"b.jpg":<b>}}`, opts: Options{Column: "d"}, want: labelled},
	{name: "wrapped names", text: `{"version":1,"made":{"by":"me","on":"Monday"},"hashes":{"a.jpg":"<A>","b.jpg":"<B>"}}`, want: labelled},
	{name: "lists side by side", text: `{"ids":[7,9],"tags":["x"],"hashes":["<A>","<B>"]}`, want: "64|7=<A>|9=<B>"},
	{name: "two lists of codes", text: `{"hashes":["<A>","<B>"],"queries":["<C>"]}`, want: numbered, warning: `"queries" is left out`},
	{name: "one list chosen", text: `{"hashes":["<C>"],"queries":["<A>","<B>"]}`, opts: Options{Column: "queries"}, want: numbered},
	{name: "too many ids", text: `{"ids":[7,8,9],"hashes":["<A>","<B>"]}`, want: numbered, warning: `"ids" is left out`},
	{name: "codes beside records", text: `{"base":[{"h":"<A>"},{"h":"<B>"}],"test":["<C>"]}`, want: numbered, warning: `"test" is left out`},
	{name: "pandas split", text: `{"columns":["file","hash"],"index":[0,1],"data":[["a.jpg","<A>"],["b.jpg","<B>"]]}`, want: labelled},
	{name: "wrapper like a record", text: `{"id":"run","hash":"<C>","items":[{"file":"a.jpg","phash":"<A>"},{"file":"b.jpg","phash":"<B>"}]}`, want: labelled, warning: `own "hash"`},
	{name: "record with a list", text: `{"file":"a.jpg","hash":"<A>","faces":[{"x":1}]}`, want: "64|a.jpg=<A>"},
	{name: "record with two hashes", text: `{"file":"a.jpg","hashes":{"p":"<A>","d":"<C>"}}`, opts: Options{Column: "hashes.p"}, want: "64|a.jpg=<A>"},
	{name: "a record named like a column", text: `{"code":{"phash":"<A>"},"cat":{"phash":"<B>"}}`, want: "64|code=<A>|cat=<B>"},
	{name: "escapes", text: `{"a\tb\ud83d\ude00": "<A>"}`, want: "64|a\tb😀=<A>"},
	{name: "empty array", text: "[]", want: "0"},

	{name: "fps", text: "#FPS1\n#num_bits=12\nff0f\tCHEBI:1\tx\n0100\tethyl alcohol\n", want: "12|CHEBI:1=ff0f|ethyl alcohol=0100"},
	{name: "fps without ids", text: "#FPS1\n1234\t\tx\n", want: "16|0=1234"},
	{name: "fps joined", text: strings.Repeat("#FPS1\n#num_bits=12\nff0f\ta\n", 2), want: "12|a=ff0f|a=ff0f"},
	{name: "empty fps", text: "#FPS1\n", want: "0"},
	{name: "fps without a width", text: "#FPS1\n1234\ta\n", want: "16|a=1234"},

	{name: "skip", text: "<A>\nzz\nNULL\n<B>\n", opts: Options{SkipBad: true}, want: "64|0=<A>|3=<B>"},
	{name: "skip the first", text: "file,hash\nx.jpg,\na.jpg,<A>\nb.jpg,<B>\n", opts: Options{SkipBad: true}, want: labelled},
	{name: "skip a line of JSON", text: "{\"hash\": \n{\"hash\":\"<A>\"}\n{\"hash\":\"00\n{\"hash\":\"<B>\"}\n", opts: Options{SkipBad: true}, want: "64|1=<A>|3=<B>"},
}

var badTexts = slices.Concat(damagedTexts, unclearTexts)

var damagedTexts = []sample{
	{name: "typo", text: "<A>\n\n00376ag88939b1b6\n", want: `in:3: "00376ag88939b1b6" is not a hex code: it has 'g'`},
	{name: "typo first", text: "00376ag88939b1b6\n<A>\n<B>\n", want: "in:1: "},
	{name: "complaint first", text: "hash\nnot-a-hash\n<A>\n", want: "in:2: "},
	{name: "bad first row", text: "a.jpg,oops\nb.jpg,<A>\nc.jpg,<B>\n", want: "in:1: "},
	{name: "missing field", text: "id,hash\n1,<A>\n2\n", want: "in:3: the code is missing"},
	{name: "missing id", text: "id,hash\n1,<A>\n,<B>\n", want: "in:3: the id is missing"},
	{name: "after a long label", text: "\"a\nb\",<A>\nc,x\nd,<B>\n", want: "in:3: "},
	{name: "unquoted comma", text: "<A>,a\n<B>,b\n<C>,c,d\n", want: "in:3: the row has 3 fields"},
	{name: "half as wide", text: "<B><C>\n<C>\n<C><B>\n", want: "in:2: the code has 16 digits (64 bits) where the others have 32"},
	{name: "twice as wide", text: "<B><C>\n<C>\n<B>\n", want: "in:1: the code has 32 digits"},
	{name: "cut short", text: "<A>\n<B>\n953b6acc0d15f3", want: "in:3: the code has 14 digits"},
	{name: "short with a zero", text: "<B>\n<C>\n00376ac88939b1", want: "in:3: the code has 14 digits"},
	{name: "a digit too many", text: "<C>\n<B>0\n<B>\n", want: "in:2: the code has 17 digits"},
	{name: "over the flag", text: "e13b6ac4951be9f3\n", opts: Options{Bits: 63}, want: "does not fit in 63 bits"},
	{name: "a word over the flag", text: "1<B>\n", opts: Options{Bits: 64}, want: "does not fit in 64 bits"},
	{name: "negative and wide", text: "-5\n", opts: Options{Bits: 128}, want: "signed codes have at most 64 bits"},
	{name: "letter in decimal", text: "<a>\n<b>\n1075330595985601006a\n", want: "in:3: "},
	{name: "2 in bits", text: "1111000011110000\n1111000011110001\n1111000011110002\n", want: "in:3: "},
	{name: "short bits", text: "1111000011110000\n1111000011110001\n11110000\n", want: "in:3: the code has 8 digits"},
	{name: "overflow", text: strings.Repeat("<b>\n", 10) + "18446744073709551616\n", want: "in:11: "},
	{name: "signed overflow", text: "1\n-9223372036854775809\n", want: "in:2: "},
	{name: "hex or decimal", text: "1234567890123456\n6543210987654321\n", want: "-notation hex or -notation decimal"},
	{name: "decimal or bits", text: "1\n10\n11\n", want: "-notation decimal or -notation bits"},
	{name: "two columns", text: "phash,dhash\n<A>,<B>\n", want: `column 1 ("phash"), column 2 ("dhash"); choose with -column`},
	{name: "two bare columns", text: "<A> <B>\n", want: "choose with -column"},
	{name: "two keys", text: `{"phash":"<A>","dhash":"<B>"}`, want: "choose with -column"},
	{name: "no such column", text: "id,hash\n1,<A>\n", opts: Options{Column: "pdq"}, want: `-column "pdq" is not among`},
	{name: "vectors", text: "1\t20\t3\n4\t0\t108\n", want: "no column of 3"},
	{name: "only ids", text: "id\n0\n1\n2\n", want: "no column of 1"},
	{name: "thousands", text: "id;hash\n1;15.598.533.247.349.174\n", want: "not a code in"},
	{name: "prose", text: "Nothing to see.\nAt all.\n", want: "no binary codes"},
	{name: "rounded", text: "id,phash\n0,1.55985E+16\n", want: "in:2: \"1.55985E+16\" has been rounded"},
	{name: "rounded with a comma", text: "a;1,55985E+16\nb;1,6E+16\n", want: "has been rounded"},
	{name: "rounded by pandas", text: "<a>\n7712956294588901.0\n", want: "in:2: \"7712956294588901.0\" has been rounded"},
	{name: "rounded to zeros", text: strings.Repeat("16229683072779200000\n", 4), want: "has rounded the codes"},
	{name: "rounded JSON", text: `{"hash": 1.5e19}`, want: "has been rounded"},
	{name: "all skipped", text: "hash\n1.5E+16\n", opts: Options{SkipBad: true}, want: "no row is good"},
	{name: "JSON cut short", text: "[\n{\"hash\":\"<A>\"},\n", opts: Options{SkipBad: true}, want: "cut short"},
	{name: "JSON syntax", text: "{\"hash\":\"<A>\"}\n{\"hash\" \"<B>\"}\n", want: "in:2: invalid JSON"},
	{name: "JSON key twice", text: `[{"hash":"<A>","hash":"<B>"}]`, want: "twice"},
	{name: "JSON depth", text: strings.Repeat("[", 1000), want: "limit of 64 levels"},
	{name: "fps width", text: "#FPS1\n#num_bits=16\nff0f\ta\nff\tb\n", want: "in:4: the fingerprint has 2 hex digits"},
	{name: "fps of two widths", text: "#FPS1\n#num_bits=12\nff0f\ta\n#FPS1\n#num_bits=16\nff01\tb\n", want: "in:5: num_bits changes"},
	{name: "bytes apart", text: "id hash\n1 00 37 6a c8\n2 e1 3b 6a c4\n", want: "5 fields where the header has 2"},
	{name: "fps padding", text: "#FPS1\n#num_bits=12\nff1f\ta\n", want: "in:3: the fingerprint has a bit set beyond"},
	{name: "fps with no hex", text: "#FPS1\nX\n", want: "in:2: "},
	{name: "fps header", text: "#FPS1\n#num_bits=0\n", want: "in:2: "},
	{name: "too wide", text: strings.Repeat("ab", 8193), want: "limit of 1 to 65536"},
	{name: "too many columns", text: "a,<A>\n" + strings.Repeat("1,", 20001), want: "limit of 20000 columns"},
	{name: "binary", text: "<A>\n\x00\x01\x02", want: "in:2: a NUL byte"},
	{name: "zip", text: "PK\x03\x04", want: "zip archive"},
	{name: "failures beside another column", text: "sig,phash\n<A>,error\n<B>,error\n<C>,<A>\n", want: "choose with -column"},
	{name: "SQL", text: "BEGIN;\nINSERT INTO t VALUES(1,<a>,'a.jpg');\n", opts: Options{SkipBad: true}, want: "SQL dump"},
	{name: "pickle", text: "\x80\x04\x95\x00", want: "pickle"},
	{name: "tar", text: "a.csv" + strings.Repeat("\x00", 252) + "ustar" + strings.Repeat("\x00", 250), want: "tar archive"},
	{name: "columns out of step", text: `{"file":{"0":"a","1":"b","2":"c"},"hash":{"0":"<A>","2":"<B>","1":"<C>"}}`, want: `"hash" has the row "2" where "file" has "1"`},
	{name: "half a character", text: "\xff\xfea\x00b", want: "middle of a character"},
}

// Read reads the codes of a stream.
func Read(name string, r io.Reader, opts Options) (*File, error) {
	in := NewInput(name, r)
	defer in.Close()
	return in.Codes(context.Background(), opts)
}

func read(text string, opts Options) (*File, error) {
	return Read("in", strings.NewReader(expand(text)), opts)
}

func checkGood(t *testing.T, samples []sample) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) {
			f, err := read(s.text, s.opts)
			if err != nil {
				t.Fatal(err)
			}
			if got, want := summary(f), expand(s.want); got != want {
				t.Errorf("read as %s; %s\ngot  %q\nwant %q", f.Format, f.Spelling, got, want)
			}
			checkWarnings(t, s.name, f, s.warning)
			checkOwnWidth(t, []byte(expand(s.text)), s.opts, f)
		})
	}
}

func checkWarnings(t *testing.T, name string, f *File, want string) {
	t.Helper()
	if got := strings.Join(f.Warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("%s: warnings are %q, want %q", name, got, want)
	}
}

// checkOwnWidth checks that a file reads the same when given the width that it has.
func checkOwnWidth(t *testing.T, data []byte, opts Options, f *File) {
	if opts.SkipBad || opts.Bits != 0 {
		return
	}
	opts.Bits = f.Nominal()
	if again, err := Read("in", bytes.NewReader(data), opts); err != nil || summary(again) != summary(f) {
		t.Errorf("with -bits %d: got %+v, %v; want %q", opts.Bits, again, err, summary(f))
	}
}

func checkBad(t *testing.T, samples []sample) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) {
			f, err := read(s.text, s.opts)
			if s.file != "" {
				t.Chdir(writeFiles(t, map[string]string{s.file: s.text}))
				f, err = must(Open(s.file)).Codes(t.Context(), s.opts)
			}
			if err == nil {
				t.Fatalf("read as %s; %s: %q", f.Format, f.Spelling, summary(f))
			}
			if want, atEnd := strings.CutSuffix(s.want, "$"); !strings.Contains(err.Error(), want) || atEnd && !strings.HasSuffix(err.Error(), want) {
				t.Errorf("got %q, want it to contain %q", err, s.want)
			}
		})
	}
}

func TestGoodText(t *testing.T) { checkGood(t, goodTexts) }
func TestBadText(t *testing.T)  { checkBad(t, badTexts) }

func gzipped(data string) string {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	if _, err := io.WriteString(z, data); err != nil || z.Close() != nil {
		panic("cannot write to memory")
	}
	return b.String()
}

func wide(text string, size int, order binary.AppendByteOrder) string {
	var b []byte
	for _, r := range text {
		if size == 4 {
			b = order.AppendUint32(b, uint32(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			b = order.AppendUint16(b, unit)
		}
	}
	return string(b)
}

func TestSavingChangesNothing(t *testing.T) {
	for name, save := range map[string]func(string) string{
		"gzip":            gzipped,
		"BOM":             func(s string) string { return "\ufeff" + s },
		"CRLF":            strings.NewReplacer("\r\n", "\r\n", "\n", "\r\n").Replace,
		"UTF-16LE":        func(s string) string { return wide("\ufeff"+s, 2, binary.LittleEndian) },
		"UTF-16BE no BOM": func(s string) string { return wide(s, 2, binary.BigEndian) },
		"UTF-32LE":        func(s string) string { return gzipped(wide("\ufeff"+s, 4, binary.LittleEndian)) },
	} {
		for _, s := range goodTexts {
			if s.name == "code page" {
				continue
			}
			f, err := Read("in", iotest.HalfReader(strings.NewReader(save(expand(s.text)))), s.opts)
			if err != nil {
				t.Errorf("%s, %s: %v", s.name, name, err)
			} else if got := summary(f); got != expand(s.want) {
				t.Errorf("%s, %s: got %q", s.name, name, got)
			}
		}
	}
}

func TestDamagedGzip(t *testing.T) {
	whole := gzipped(expand("<A>\n<B>\n"))
	for n := 2; n < len(whole); n++ {
		if _, err := Read("in", strings.NewReader(whole[:n]), Options{}); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("%d of %d bytes: got %v", n, len(whole), err)
		}
	}
	if _, err := Read("in", strings.NewReader(whole[:len(whole)-1]+"x"), Options{}); !errors.Is(err, gzip.ErrChecksum) {
		t.Errorf("bad checksum: got %v", err)
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestEndlessInputIsRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 32 MiB")
	}
	for c, want := range map[endless]string{0: "NUL", 'a': "limit of 16 MiB", '[': "limit of 16 MiB"} {
		if _, err := Read("in", c, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q for ever: got %v", byte(c), err)
		}
	}
}

func TestSkipBadCounts(t *testing.T) {
	f, err := read("<A>\n"+strings.Repeat("zz\n<B>\n", 9), Options{SkipBad: true})
	if err != nil {
		t.Fatal(err)
	}
	if f.Len() != 10 || f.Skipped != 9 || f.Problems[1].Line != 4 {
		t.Errorf("%d codes, %d skipped: %v", f.Len(), f.Skipped, f.Problems)
	}
}

func TestNotationsAgreeAtEveryWidth(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, bits := range []int{32, 56, 63, 64, 65, 128, 166, 256, 881} {
		var numbers []*big.Int
		for range 40 {
			n := new(big.Int)
			for i := range bits {
				n.SetBit(n, i, rng.UintN(2))
			}
			numbers = append(numbers, n)
		}
		spell := func(format string) *File {
			var text strings.Builder
			for _, n := range numbers {
				fmt.Fprintf(&text, format+"\n", n)
			}
			f, err := read(text.String(), Options{})
			if err != nil {
				t.Fatalf("%d bits as %s: %v", bits, format, err)
			}
			return f
		}
		want := fmt.Sprint(bits)
		for i, n := range numbers {
			want += fmt.Sprintf("|%d=%0*x", i, (bits+3)/4, n)
		}
		for _, format := range []string{"%x", "%#X", fmt.Sprintf("%%0%dx", (bits+7)/8*2), "%d", "%b", "%#b"} {
			exact, f := spell(fmt.Sprintf("%%0%db", bits)), spell(format)
			if _, err := Unify(exact, f); err != nil {
				t.Errorf("%d bits as %s: %v", bits, format, err)
			} else if summary(f) != want || summary(exact) != want {
				t.Errorf("%d bits as %s: got %s", bits, format, summary(f))
			}
		}
	}
}

// sameAsGeneral checks the short cut for hex lines against the general reader,
// which a leading space forces.
func sameAsGeneral(t *testing.T, text string) {
	short, err1 := Read("in", strings.NewReader(text), Options{})
	general, err2 := Read("in", strings.NewReader(" "+text), Options{})
	if !strings.EqualFold(fmt.Sprint(err1), fmt.Sprint(err2)) {
		t.Fatalf("errors differ: %v; %v", err1, err2)
	}
	if err1 == nil && (short.Width != general.Width || !slices.Equal(short.Codes, general.Codes)) {
		t.Fatalf("results differ: %.200s; %.200s", summary(short), summary(general))
	}
}

func TestHexLinesAcrossBuffers(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, format := range []string{"%016x\n", "%016X\r\n", "f%016x\n"} {
		var b strings.Builder
		for range 4500 {
			fmt.Fprintf(&b, format, rng.Uint64())
		}
		text := b.String()
		for _, text := range []string{text, strings.TrimSpace(text), text + "# end\n", text + "\n" + text, text + "abc\n"} {
			sameAsGeneral(t, text)
		}
	}
}

func TestUnify(t *testing.T) {
	const fps = "#FPS1\n#num_bits=12\nff0f\ta\n"
	for _, c := range []struct{ base, query, want string }{
		{"<A>", "376ac88939b1b6", "64|0=<A>"},
		{"<A>", "0000000000000011", "64|0=0000000000000011"},
		{"<A>", "5", "64|0=0000000000000005"},
		{"<A>", "", "64"},
		{strings.Repeat("<B>", 5), "1" + strings.Repeat("0", 79), "320|0=1" + strings.Repeat("0", 79)},
		{"1010101", "7f", "7|0=7f"},
		{"1010101", "ff", ""},
		{fps, "ff0f", "16|0=ff0f"},
		{"<A><B>", "<B>", ""},
		{"<A><B>", "<b>", ""},
		{"<A>", "00376ac8", ""},
		{"<A>", "1111000011110000", ""},
		{fps, strings.Replace(fps, "12", "13", 1), ""},
	} {
		base, err1 := read(c.base, Options{})
		query, err2 := read(c.query, Options{})
		if err := errors.Join(err1, err2); err != nil {
			t.Fatal(err)
		}
		switch _, err := Unify(base, query); {
		case c.want == "" && (err == nil || !strings.Contains(err.Error(), "widths differ")):
			t.Errorf("%q and %q: got %v, want a refusal", c.base, c.query, err)
		case c.want != "" && (err != nil || summary(query) != expand(c.want)):
			t.Errorf("%q and %q: got %s, %v", c.base, c.query, summary(query), err)
		}
	}
}
