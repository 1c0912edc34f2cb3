package codefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"
)

// maxLine is the limit on a line of text, and on a stretch of JSON with neither
// a line break nor a comma.
const maxLine = 16 << 20

// slurp reads all of a text, and stops as soon as it is binary or a line is
// over the limit. In the result a line ends in "\n" or "\r\n".
func slurp(r io.Reader, sizeHint int64) ([]byte, error) {
	const step = 256 << 10 // checked while it is in cache
	var (
		full       [][]byte // blocks are joined once, never regrown
		block      = make([]byte, 0, min(max(sizeHint+1, 4096), math.MaxInt/2))
		lineBreaks = "\r\n"
		run        int // bytes since the last of lineBreaks
	)
	fail := func(at int, err error) error {
		line := 1
		for _, b := range append(full, block[:at]) {
			line += bytes.Count(b, []byte("\n"))
		}
		return &Error{Line: line, Err: err}
	}
	for {
		if len(block) == cap(block) {
			full, block = append(full, block), make([]byte, 0, min(4*cap(block), 32<<20))
		}
		start := len(block)
		n, err := io.ReadFull(r, block[start:min(start+step, cap(block))])
		block = block[:start+n]
		fresh := block[start:]
		if start == 0 && full == nil && startsLikeJSON(bytes.TrimPrefix(fresh, []byte(utf8BOM))) {
			lineBreaks += ","
		}
		if i := bytes.IndexByte(fresh, 0); i >= 0 {
			return nil, fail(start+i, errors.New("a NUL byte: this is not text, .npy or a FAISS index"))
		}
		first := bytes.IndexAny(fresh, lineBreaks)
		if first < 0 {
			run += n
		}
		if run+max(first, 0) > maxLine {
			return nil, fail(start, fmt.Errorf("the line is over the limit of %d MiB", maxLine>>20))
		}
		if first >= 0 {
			run = n - 1 - bytes.LastIndexAny(fresh, lineBreaks)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	if full != nil {
		block = bytes.Join(append(full, block), nil)
	}
	return tidyEnds(block), nil
}

// tidyEnds drops a byte-order mark and DOS's end-of-file mark, and turns each
// "\r" that ends a line by itself into "\n". In a text that has other line ends
// too, one before a separator only ends a field, as when columns were pasted.
func tidyEnds(text []byte) []byte {
	text = bytes.TrimRight(bytes.TrimPrefix(text, []byte(utf8BOM)), "\x1a")
	i := bytes.IndexByte(text, '\n')
	mixed := 0 <= i && i < len(text)-1
	for rest := text; ; rest = rest[i+1:] {
		if i = bytes.IndexByte(rest, '\r'); i < 0 {
			return text
		}
		if !mixed || i+1 < len(rest) && strings.IndexByte("\n\r\t ,;|", rest[i+1]) < 0 {
			rest[i] = '\n'
		}
	}
}

// trim drops the spaces round s, the invisible ones included.
func trim(s []byte) []byte {
	if len(s) == 0 || s[0]-'!' <= '~'-'!' && s[len(s)-1]-'!' <= '~'-'!' {
		return s
	}
	if !utf8.Valid(s) {
		const spaces = " \t\r\n\xa0" // with Windows-1252's no-break space
		for len(s) > 0 && bytes.IndexByte([]byte(spaces), s[0]) >= 0 {
			s = s[1:]
		}
		for len(s) > 0 && bytes.IndexByte([]byte(spaces), s[len(s)-1]) >= 0 {
			s = s[:len(s)-1]
		}
		return s
	}
	return bytes.Trim(s, " \t\r\n\f\v\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff")
}

// cutLine returns the first line of text, without its "\n", and the rest.
func cutLine(text []byte) (line, rest []byte) {
	if i := bytes.IndexByte(text, '\n'); i >= 0 {
		return text[:i], text[i+1:]
	}
	return text, nil
}
