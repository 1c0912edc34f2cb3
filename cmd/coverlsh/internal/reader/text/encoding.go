package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\xef\xbb\xbf"

// An Encoding is how the bytes of a file spell its characters. It is a flag.Value. The zero
// value leaves the bytes as they are, for UTF-8 and Windows-1252 to be told apart in each field.
//
// No encoding has a state, so a record can be cut out of a file without harm to the others.
type Encoding struct {
	name    string
	decoder transform.Transformer
}

func (e Encoding) String() string { return e.name }

// multiByte lists the encodings that are not one byte to a character, each with its other names.
var multiByte = []struct {
	name, aliases string
	encoding      encoding.Encoding
}{
	{"UTF-8", "utf8sig", unicode.UTF8},
	{"GBK", "gb2312 euccn cp936", simplifiedchinese.GBK},
	{"GB18030", "", simplifiedchinese.GB18030},
	{"Big5", "cp950 big5hkscs", traditionalchinese.Big5},
	{"Shift-JIS", "sjis cp932 windows31j", japanese.ShiftJIS},
	{"EUC-JP", "", japanese.EUCJP},
	{"EUC-KR", "cp949 uhc", korean.EUCKR},
}

// aliases has the other names of encodings that have only one of their own.
var aliases = map[string]string{
	"utf16": "utf16le", "utf32": "utf32le", "ascii": "utf8", "macroman": "macintosh", "tis620": "cp874",
	"latin1": "iso88591", "latin2": "iso88592", "latin9": "iso885915",
}

// plainName evens out the ways in which a name is written.
func plainName(name string) string {
	name = strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name))
	return strings.NewReplacer("windowscodepage", "cp", "ibmcodepage", "cp", "windows", "cp", "ibm", "cp").Replace(name)
}

// Set chooses an encoding by any of its usual names.
func (e *Encoding) Set(name string) error {
	known := map[string]Encoding{}
	for _, w := range wideEncodings {
		known[plainName(w.name)] = Encoding{w.name, w}
	}
	for _, m := range multiByte {
		for _, alias := range append(strings.Fields(m.aliases), m.name) {
			known[plainName(alias)] = Encoding{m.name, m.encoding.NewDecoder()}
		}
	}
	for _, page := range charmap.All {
		known[plainName(fmt.Sprint(page))] = Encoding{fmt.Sprint(page), page.NewDecoder()}
	}

	name = plainName(name)
	if usual, ok := aliases[name]; ok {
		name = usual
	}
	found, ok := known[name]
	if !ok {
		return errors.New("want an encoding such as utf-8, utf-16le, gbk, gb18030, big5, shift-jis, euc-jp, euc-kr, koi8-r, windows-1251 or iso-8859-2")
	}
	*e = found
	return nil
}

// Of returns the encoding of a text that starts with head. A byte-order mark outweighs e.
func (e Encoding) Of(head []byte) Encoding {
	head = head[:min(len(head), SniffSize)]
	if bytes.HasPrefix(head, []byte(BOM)) {
		return Encoding{}
	}
	for _, w := range wideEncodings {
		if bytes.HasPrefix(head, []byte(w.mark)) || e.decoder == nil && w.isMostlyASCII(head) {
			return Encoding{w.name, w}
		}
	}
	return e
}

// Reader returns what r spells, and reads no further ahead than it must.
func (e Encoding) Reader(r io.Reader) io.Reader {
	if e.decoder == nil {
		return r
	}
	return transform.NewReader(r, e.decoder)
}

// Decoded is a text in UTF-8 or, under the zero Encoding, perhaps in Windows-1252.
type Decoded struct {
	*bufio.Reader
	Encoding Encoding

	losses    *lossCounter // nil for an encoding that is told by the text itself
	mayBeUTF8 bool
}

// Decode returns the text in a file, which is in the given encoding unless it shows another.
func Decode(in *bufio.Reader, given Encoding) *Decoded {
	head, _ := in.Peek(SniffSize) // a failed Peek fails again when the text is read
	d := &Decoded{Reader: in, Encoding: given.Of(head)}
	if d.Encoding.decoder == nil {
		return d
	}
	r := d.Encoding.Reader(in)
	if _, isWide := d.Encoding.decoder.(wide); !isWide {
		head, _ = in.Peek(in.Size())
		d.mayBeUTF8 = d.Encoding.name != "UTF-8" && showsUTF8(head)
		d.losses = &lossCounter{r: r}
		r = d.losses
	}
	d.Reader = bufio.NewReaderSize(r, in.Size())
	return d
}

// showsUTF8 reports whether whole lines at the start of a file have more UTF-8 than chance gives.
func showsUTF8(head []byte) bool {
	const telling = 8
	head = head[:bytes.LastIndexByte(head, '\n')+1]
	return utf8.Valid(head) && len(head)-utf8.RuneCount(head) >= telling
}

// Doubt returns a warning if the text that has been read may be in another encoding, or else "".
func (d *Decoded) Doubt() string {
	switch {
	case d.mayBeUTF8:
		return fmt.Sprintf("it is read as %v, as -encoding says, but looks like UTF-8", d.Encoding)
	case d.losses != nil && d.losses.count > 0:
		return fmt.Sprintf("some bytes are not valid in %v, from line %d on, and are read as U+FFFD; is -encoding right?", d.Encoding, d.losses.lines+1)
	}
	return ""
}

// A lossCounter counts the characters that a decoder has replaced.
type lossCounter struct {
	r     io.Reader
	count int
	lines int // before the first
}

func (c *lossCounter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	if c.count == 0 {
		before, _, _ := bytes.Cut(p[:n], []byte("\ufffd"))
		c.lines += bytes.Count(before, []byte("\n"))
	}
	c.count += bytes.Count(p[:n], []byte("\ufffd"))
	return n, err
}
